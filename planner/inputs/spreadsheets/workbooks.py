"""Sheets of a workbook."""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from planner.errors import InputError, Problem
from planner.inputs.spreadsheets.grid import BrokenCell, Grid, fill_merged
from planner.inputs.spreadsheets.other_workbooks import Sheets, read_ods, read_xls

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
MAX_UNPACKED_BYTES = 2 * 1024**3
# The reader allocates the whole rectangle out to the farthest cell.
_MAX_CELLS, _MAX_SPARSE_CELLS, _SPARSE = 100_000_000, 10_000_000, 0.05
_ADDRESS = re.compile(rb"""\br=["']([A-Z]+)(\d+)""")
_SUSPECT = re.compile(rb"""<(?:\w+:)?f[ >/]|\bt=["']e["']""")
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FAR_CELL = re.compile(rb"""c r=["']([A-Z]{2,3})\d+["'][^>]*(?<!/)>""")
_ANY_CELL = re.compile(rb"""c r=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]+)<")


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._parts: dict[str, str] = {}
        self._whole: Sheets = {}
        if path.suffix.lower() == ".xls":
            with self._readable():
                self._whole = read_xls(path)
            return
        with self._readable(), zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                fix = "Save its tables as a folder of CSV files."
                raise InputError(Problem("unpacks to more than the limit of 2 GB", fix, str(path)))
            if path.suffix.lower() == ".ods":
                self._whole = read_ods(archive)
            else:
                self._parts = _sheet_parts(archive)
            if not self.sheet_names:
                raise ValueError("it has no sheets")

    @property
    def sheet_names(self) -> list[str]:
        return [*self._parts, *self._whole]

    def read(self, sheet: str) -> Grid:
        if sheet in self._whole:
            return Grid(self._whole[sheet], str(self.path), sheet)
        with self._readable(), zipfile.ZipFile(self.path) as archive:
            xml = archive.read(self._parts[sheet])
            self._refuse_sprawl(xml, sheet)
            with CalamineWorkbook.from_path(self.path) as book:
                page = book.get_sheet_by_name(sheet)
                cells, merged = page.to_python(skip_empty_area=False), page.merged_cell_ranges
            rows: list[list[object]] = [list(row) for row in cells]
            fill_merged(rows, [(top, bottom, left) for (top, left), (bottom, _) in merged or ()])
            # The reader gives these as blanks, which would silently take the default.
            for row, column, text in _broken_cells(xml):
                rows.extend([] for _ in range(row + 1 - len(rows)))
                rows[row].extend([""] * (column + 1 - len(rows[row])))
                rows[row][column] = BrokenCell(text)
        return Grid(rows, str(self.path), sheet)

    def _refuse_sprawl(self, xml: bytes, sheet: str) -> None:
        widest = max(map(_column_number, set(_FAR_CELL.findall(xml))), default=25) + 1
        last = _ADDRESS.match(xml, xml.rfind(b"c r=") + 2)
        if not last or widest * int(last[2]) <= _MAX_SPARSE_CELLS:
            return
        cells = _ANY_CELL.findall(xml) or [(b"A", b"1")]
        letters = max({letters for letters, _ in cells}, key=_column_number)
        area = (_column_number(letters) + 1) * int(cells[-1][1])
        if area > (_MAX_SPARSE_CELLS if len(cells) < _SPARSE * area else _MAX_CELLS):
            message = f"the sheet spans too many cells, out to {(letters + cells[-1][1]).decode()}"
            fix = "Delete the stray cells far to the right of the table and below it."
            raise InputError(Problem(message, fix, str(self.path), sheet))

    @contextmanager
    def _readable(self) -> Iterator[None]:
        try:
            yield
        except (
            OSError,
            EOFError,
            LookupError,
            ValueError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
            ElementTree.ParseError,
            CalamineError,
        ) as error:
            fix = "Open it in a spreadsheet program and save it as .xlsx, without a password."
            problem = Problem(f"cannot be read as a workbook ({error})", fix, str(self.path))
            raise InputError(problem) from error


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = [value for key, value in sheet.attrib.items() if key.endswith("}id")][0]  # noqa: RUF015
        parts[sheet.attrib["name"]] = posixpath.join("/xl", target[link]).lstrip("/")
    return parts


def _broken_cells(xml: bytes) -> Iterator[tuple[int, int, str]]:
    if not _SUSPECT.search(xml):
        return
    for attributes, content in _FILLED_CELL.findall(xml):
        value = _VALUE.search(content)
        if _SUSPECT.search(attributes):
            text = value[1].decode() if value else "#ERROR"
        elif _SUSPECT.search(content) and not value and not _is_text(attributes, content):
            text = "an uncalculated formula"
        else:
            continue
        address = _ADDRESS.search(attributes)
        if not address:
            raise ValueError(f"a cell holds {text}")
        yield int(address[2]) - 1, _column_number(address[1]), text


def _is_text(attributes: bytes, content: bytes) -> bool:
    """A formula may have been calculated, and have given empty or inline text."""
    return b"is>" in content or (b"str" in attributes and bool(re.search(rb"[<:]v\b", content)))


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1
