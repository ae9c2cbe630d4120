"""Chooses a writer by the path's suffix, and keeps results off the inputs."""

import json
import re
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from planner.errors import InputError, Problem
from planner.files import refuse_read_only, staged, writing
from planner.reports.csv_folder import files_written, write_folder
from planner.reports.maps import is_own_map, write_geojson, write_geopackage
from planner.reports.scenario_text import as_toml
from planner.results import FitResult, Result
from planner.scenario.model import InputFile

_FITTED = "# Written by planner fit. Name this file under extends in a scenario."
# The time to write one load's figures, on a slow machine. The loads are the longest table.
_LOAD_S, _PLAIN_LOAD_S = {".xlsx": 1.5e-4, ".html": 1.2e-4}, 3e-5


def writing_s(paths: Sequence[Path], loads: int) -> float:
    """Roughly how long these files will take."""
    return loads * sum(_LOAD_S.get(path.suffix.lower(), _PLAIN_LOAD_S) for path in paths)


def print_json(result: Result, stream: TextIO) -> None:
    stream.writelines(_json_pieces(result.to_dict(), "\n"))
    stream.write("\n")


def _json_pieces(value: Any, line: str) -> Iterator[str]:
    """What json.dumps gives with an indent of 2, but a row at a time, and several times quicker."""
    items, inner = value.values() if isinstance(value, dict) else value, line + "  "
    if not value or not isinstance(value, dict | list):
        yield json.dumps(value, allow_nan=False)
    elif {dict, list}.isdisjoint(map(type, items)):
        text = json.dumps(value, allow_nan=False, separators=("," + inner, ": "))
        yield text[0] + inner + text[1:-1] + line + text[-1]
    else:
        before, end = "{}" if isinstance(value, dict) else "[]"
        for key, item in zip(value, items, strict=True):
            yield before + inner + (f"{json.dumps(str(key))}: " if end == "}" else "")
            yield from _json_pieces(item, inner)
            before = ","
        yield line + end


def _write_json(result: Result, path: Path) -> None:
    with path.open("w", encoding="utf-8") as stream:
        print_json(result, stream)


def _write_toml(result: Result, path: Path) -> None:
    if not isinstance(result, FitResult):
        raise InputError(
            Problem("only a fit is written as .toml", "Use .xlsx or .json.", path.name)
        )
    path.write_text(f"{_FITTED}\n\n{as_toml(result.scenario_keys())}", encoding="utf-8")


def _write_workbook(result: Result, path: Path) -> None:
    from planner.reports.xlsx.workbook import write_workbook

    write_workbook(result, path)


def _write_html(result: Result, path: Path) -> None:
    from planner.reports.html.page import write_html

    write_html(result, path)


_WRITERS: dict[str, Callable[[Result, Path], None]] = {
    ".xlsx": _write_workbook,
    ".html": _write_html,
    ".json": _write_json,
    ".geojson": write_geojson,
    ".gpkg": write_geopackage,
    ".toml": _write_toml,
}


def check_targets(paths: Sequence[Path], inputs: Collection[InputFile]) -> None:
    """Call this before a long study too, so that a bad path costs no time."""
    problems = []
    for path in paths:
        try:
            objection = _objection(path, inputs)
        except OSError as error:
            objection = f"cannot be written ({error.strerror})", "Choose another name."
        if any(
            other.suffix.lower() in _WRITERS and other.resolve() in path.resolve().parents
            for other in paths
        ):
            objection = "this lies inside another output, which is a file", "Choose another name."
        if objection:
            problems.append(Problem(*objection, str(path)))
    if problems:
        raise InputError(*problems)
    for path in paths:
        refuse_read_only(path)


def write(result: Result, paths: Sequence[Path]) -> None:
    check_targets(paths, result.inputs())
    paths = list({path.resolve(): path for path in paths}.values())
    stale: list[Path] = []
    with staged(paths, stale) as drafts:
        for path, draft in zip(paths, drafts, strict=True):
            with writing(path):
                _WRITERS.get(path.suffix.lower(), write_folder)(result, draft)
            if draft.is_dir() and path.is_dir():
                new, old = {file.name for file in draft.iterdir()}, files_written(path)
                if foreign := sorted(name for name in new - old if (path / name).exists()):
                    message = "the folder has files that are not from an earlier result"
                    fix = "Choose another folder, or move them away."
                    raise InputError(Problem(message, fix, str(path), values=tuple(foreign)))
                stale += [path / name for name in old - new]


def _objection(path: Path, inputs: Collection[InputFile]) -> tuple[str, str] | None:
    is_file = path.suffix.lower() in _WRITERS
    if not is_file and not path.is_dir() and re.fullmatch(r"\.[A-Za-z]{2,4}", path.suffix):
        return "unknown kind of output", f"Use {', '.join(_WRITERS)}, or a folder's name for CSV."
    if any(folder.is_file() for folder in path.parents):
        return "part of this path is a file", "Choose another name."
    if not path.exists():
        return None
    if any(path.samefile(file.path) for file in inputs) or _holds_model(path):
        return "this is an input, and results are never written over one", "Choose another name."
    if path.is_dir() == is_file:
        return f"this is a {'folder' if is_file else 'file'} already", "Choose another name."
    return None


def _holds_model(path: Path) -> bool:
    if path.is_dir():
        return any(file.stem.lower() == "sources" for file in path.iterdir())
    if path.suffix.lower() in (".geojson", ".gpkg"):
        return not is_own_map(path)
    if path.suffix.lower() == ".toml":
        return not path.read_bytes().startswith(_FITTED.encode())
    try:
        with zipfile.ZipFile(path) as archive:
            return bool(
                re.search(rb'name="\s*sources\s*"', archive.read("xl/workbook.xml").lower())
            )
    except (zipfile.BadZipFile, KeyError):
        return False
