"""The models and scenarios that ship with the package."""

import hashlib
from pathlib import Path

from planner.errors import InputError, Problem, nearest
from planner.scenario.model import InputFile

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries them inside the package; a checkout keeps them beside it.
_HOME = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent


def bundled_models() -> dict[str, Path]:
    return {path.name: path for path in sorted((_HOME / "models").iterdir()) if path.is_dir()}


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_HOME / "scenarios").glob("*.toml"))}


def shown(path: Path) -> str:
    """A bundled file is named without the folder that the package was installed in."""
    whole = path.resolve()
    if any(whole.is_relative_to(_HOME / folder) for folder in ("models", "scenarios")):
        return whole.relative_to(_HOME).as_posix()
    return str(path)


def fingerprint(path: Path) -> InputFile:
    with path.open("rb") as file:
        return InputFile(
            path.resolve(), shown(path), hashlib.file_digest(file, "sha256").hexdigest()
        )


def resolve(name: str, folder: Path, file: str = "", key: str = "") -> Path:
    """A path relative to `folder`, or else a bundled name. `file` and `key` say who asked."""
    names = bundled_models() | bundled_scenarios()
    try:
        for spelling in (name, name.replace("\\", "/")):
            path = folder / Path(spelling).expanduser()
            if name and path.exists():
                return path
    except (OSError, ValueError, RuntimeError):
        pass
    if name in names:
        return names[name]
    match = nearest(name, names)
    fix = f"Did you mean '{match}'?" if match else "'planner examples' lists the bundled names."
    if file:
        fix = f"Paths are relative to the file that holds them. {fix}"
    message = "no such file, folder or bundled name"
    raise InputError(Problem(message, fix, file, key=key, values=(name,)))
