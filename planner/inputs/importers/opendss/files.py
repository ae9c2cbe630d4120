"""The files that an OpenDSS script names."""

import re
from collections.abc import Iterator
from pathlib import Path

from planner.errors import Findings
from planner.inputs.spreadsheets.text_files import read_text


def find_file(name: str, *folders: Path, is_folder: bool = False) -> Path | None:
    """In the first of the folders that has it. Scripts come from Windows, which ignores case."""
    for path in folders:
        try:
            for part in Path(name.strip().replace("\\", "/")).parts:
                if not (path / part).exists() and path.is_dir():
                    spellings = (part.lower(), f"{part.lower()}.dss")
                    alike = (file.name for file in path.iterdir() if file.name.lower() in spellings)
                    part = next(alike, part)
                path /= part
            if path.is_dir() if is_folder else path.is_file():
                return path
        except OSError:
            continue
    return None


def script_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Each line with its number. A block comment takes whole lines."""
    in_comment = False
    lines = re.split(r"\r\n?|\n", read_text(path, Findings(), padded=True))
    for number, line in enumerate(map(str.strip, lines), start=1):
        if in_comment or line.startswith("/*"):
            in_comment = "*/" not in line
        elif line:
            yield number, line


def read_coordinates(path: Path, swapped: bool) -> Iterator[tuple[str, tuple[float, float]]]:
    for line in read_text(path, Findings(), padded=True).splitlines():
        cells = re.split(r"[,\s]+", line.strip())
        try:
            x, y = float(cells[1]), float(cells[2])
        except (IndexError, ValueError):
            continue
        yield cells[0].lower(), (y, x) if swapped else (x, y)
