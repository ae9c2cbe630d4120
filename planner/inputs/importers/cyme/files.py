"""The blocks of a CYME export, each row read by the FORMAT line above it."""

import csv
import math
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from planner.errors import Findings, InputError, Problem
from planner.inputs.spreadsheets.text_files import read_lines, visible_files

# By the file's system of units: the km in a unit of length, and in that of a rate per length.
_UNITS = {"SI": (0.001, 1.0), "IMPERIAL": (0.0003048, 1.609344)}
_TITLE = re.compile(r"^\[([^\]\n]+)\][ \t,]*$", re.MULTILINE)
# Each of the three files is known by a block that only it has.
_MARKS = {"network": "SECTION", "load": "CUSTOMER LOADS", "equipment": "CONDUCTOR"}


@dataclass(frozen=True)
class Record:
    """One row. Names of columns are in lower case. `network` is the feeder that it is listed in."""

    cells: dict[str, str]
    file: str
    line: int
    units: tuple[float, float]
    network: str = ""

    def text(self, name: str) -> str:
        return self.cells.get(name.lower(), "")

    def required(self, name: str) -> str:
        if text := self.text(name):
            return text
        raise self.error("the cell is empty, or the column is missing", name)

    def number(self, name: str, blank: float = 0.0) -> float:
        try:
            number = float(self.text(name) or blank)
        except ValueError:
            number = math.inf
        if math.isinf(number) or (math.isnan(number) and self.text(name)):
            raise self.error("not a number", name)
        return number

    def error(
        self, message: str, name: str, fix: str = "Correct it in CYME, and export again."
    ) -> InputError:
        values = tuple(filter(None, [self.text(name)]))
        return InputError(
            Problem(message, fix, self.file, rows=(self.line,), column=name, values=values)
        )


class Export:
    """The blocks of all its files. It remembers which were asked for."""

    def __init__(self, path: Path, findings: Findings) -> None:
        self._blocks: defaultdict[str, list[Record]] = defaultdict(list)
        self._asked: set[str] = set()
        self.version, self.imperial = "", False
        for file, text in _files_of(path, findings).items():
            self._read(str(file), text)

    def __getitem__(self, title: str) -> list[Record]:
        self._asked.add(title)
        return self._blocks.get(title, [])

    def unread(self) -> dict[str, list[Record]]:
        return {name: rows for name, rows in self._blocks.items() if name not in self._asked}

    def _read(self, file: str, text: str) -> None:
        systems = _titles(text) & _UNITS.keys()
        if len(systems) != 1:
            fix = "It must have the line [SI] or the line [IMPERIAL]."
            raise InputError(Problem("it does not say what its units are", fix, file))
        self.imperial |= "IMPERIAL" in systems
        units, title, header, network = _UNITS[systems.pop()], "", list[str](), ""
        for number, line in enumerate(map(str.strip, text.splitlines()), 1):
            word, equals, rest = line.partition("=")
            word = word.upper() * bool(equals)
            if found := _TITLE.match(line):
                title, header, network = _plain(found[1]), [], ""
            elif title == "GENERAL":
                self.version = rest.strip(" ,") if word == "CYME_VERSION" else self.version
            elif word.startswith("FORMAT_"):
                # Among the sections, further FORMAT lines describe the feeders that hold them.
                if title != "SECTION" or word == "FORMAT_SECTION":
                    header = [name.strip().lower() for name in rest.split(",")]
            elif title == "SECTION" and word.isalpha():
                network = rest.partition(",")[0].strip() * (word == "FEEDER")
            elif line.strip(","):
                if not header:
                    fix = "Export it again from CYME."
                    raise InputError(
                        Problem("no FORMAT line stands above this row", fix, file, rows=(number,))
                    )
                cells = next(csv.reader([line])) if '"' in line else line.split(",")
                row = dict(zip(header, map(str.strip, cells), strict=False))
                self._blocks[title].append(Record(row, file, number, units, network))


def is_cyme(path: Path) -> bool:
    if path.is_dir():
        return not visible_files(path, ".csv") and any(map(is_cyme, visible_files(path, ".txt")))
    return path.suffix.lower() == ".txt" and _starts_as_export(path)


def _starts_as_export(file: Path) -> bool:
    with file.open("rb") as stream:
        start = stream.read(4000).replace(b"\0", b"").upper()
    return b"[GENERAL]" in start or b"FORMAT_" in start


def _plain(title: str) -> str:
    return " ".join(title.upper().split())


def _titles(text: str) -> set[str]:
    return set(map(_plain, _TITLE.findall(text)))


def _files_of(path: Path, findings: Findings) -> dict[Path, str]:
    """The network, and the loads and equipment that lie beside it."""
    folder = path if path.is_dir() else path.parent
    files = [
        file for file in visible_files(folder, ".txt") if file.is_file() and _starts_as_export(file)
    ]
    texts = {file: read_lines(file, findings) for file in files}
    kinds = {
        file: next((kind for kind, mark in _MARKS.items() if mark in _titles(text)), "equipment")
        for file, text in texts.items()
    }
    chosen: dict[Path, str] = {}
    for kind in _MARKS:
        alike = [file for file in texts if kinds[file] == kind]
        alike = [path] if path in alike else alike
        if len(alike) > 1:
            message, fix = f"there are several {kind} files", "Put each export in its own folder."
            raise InputError(
                Problem(message, fix, str(folder), values=tuple(x.name for x in alike))
            )
        chosen |= {file: texts[file] for file in alike}
    if "network" not in kinds.values():
        fix = "Give CYME's network file, or its folder."
        raise InputError(Problem("no file here has the block [SECTION]", fix, str(folder)))
    return chosen
