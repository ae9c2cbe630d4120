"""Sheets of .xls and .ods workbooks. The quick reader would give their error cells as blanks."""

import io
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from planner.inputs.grid import BrokenCell

Sheets = dict[str, list[list[object]]]
_MOST_CELLS = 30_000_000
_NUMERIC = ("float", "percentage", "currency")


def read_xls(path: Path) -> Sheets:
    import xlrd

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return BrokenCell(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    try:
        book = xlrd.open_workbook(path, logfile=io.StringIO(), ragged_rows=True)
        return {
            sheet.name: [[value(cell) for cell in row] for row in sheet] for sheet in book.sheets()
        }
    except OSError:
        raise
    except Exception as error:
        # xlrd meets a damaged file with whatever error comes first.
        raise ValueError(str(error)) from error


def read_ods(archive: zipfile.ZipFile) -> Sheets:
    sheets: Sheets = {}
    rows: list[list[object]] = []
    blank_rows = cells = 0
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            tag = element.tag.rpartition("}")[2]
            if tag == "table":
                sheets[_keys(element)["name"]], rows, blank_rows = rows, [], 0
            elif tag == "table-row":
                row, times = _ods_row(element), int(_keys(element).get("number-rows-repeated", 1))
                element.clear()
                blank_rows += 0 if row else times
                cells += (blank_rows + times * len(row)) if row else 0
                if cells > _MOST_CELLS:
                    raise ValueError("it spans too many cells")
                if row:
                    rows += [[]] * blank_rows + [row] * times
                    blank_rows = 0
    return sheets


def _keys(element: ElementTree.Element) -> dict[str, str]:
    """LibreOffice's own value-type, which marks errors, comes after the standard one."""
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def _ods_row(element: ElementTree.Element) -> list[object]:
    row: list[object] = []
    column = 0
    for cell in element:
        keys = _keys(cell)
        times, kind = (
            min(int(keys.get("number-columns-repeated", 1)), 20_000),
            keys.get("value-type"),
        )
        value: object = "\n".join("".join(line.itertext()) for line in cell.iterfind("{*}p"))
        if kind == "error" or ("formula" in keys and kind is None and cell.find("{*}p") is None):
            value = BrokenCell(str(value) or "an uncalculated formula")
        elif kind in _NUMERIC:
            value = float(keys["value"])
        elif kind in ("boolean", "date"):
            value = keys[f"{kind}-value"]
        if value != "":
            row += [""] * (column - len(row)) + [value] * times
        column += times
    return row
