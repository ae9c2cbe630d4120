"""Sheets of .xls and .ods workbooks. The quick reader would give their error cells as blanks."""

import io
import re
import zipfile
from datetime import timedelta
from pathlib import Path
from xml.etree import ElementTree

from planner.inputs.spreadsheets.grid import BrokenCell, fill_merged

Sheets = dict[str, list[list[object]]]
_MOST_CELLS = 30_000_000
_DURATION = re.compile(r"P(?:(\d{1,6})D)?T(?:(\d{1,7})H)?(?:(\d\d?)M)?(?:([\d.]{1,20})S)?")
_NUMERIC = ("float", "percentage", "currency")


def read_xls(path: Path) -> Sheets:
    import xlrd

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return BrokenCell(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
            if ":" in shown and not re.search("[dy]", re.sub(r"\[.*?\]", "", shown.lower())):
                return timedelta(days=cell.value)
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    try:
        book = xlrd.open_workbook(
            path, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
        )
        sheets: Sheets = {}
        for sheet in book.sheets():
            rows = sheets[sheet.name] = [[value(cell) for cell in row] for row in sheet]
            fill_merged(rows, [(top, end - 1, left) for top, end, left, _ in sheet.merged_cells])
        return sheets
    except OSError:
        raise
    except Exception as error:
        # xlrd meets a damaged file with whatever error comes first.
        raise ValueError(str(error)) from error


def read_ods(archive: zipfile.ZipFile) -> Sheets:
    sheets: Sheets = {}
    rows: list[list[object]] = []
    merged: list[tuple[int, int, int]] = []
    blank_rows = cells = 0
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            tag = element.tag.rpartition("}")[2]
            if tag == "table":
                fill_merged(rows, merged)
                sheets[_keys(element)["name"]], rows, merged, blank_rows = rows, [], [], 0
            elif tag == "table-row":
                row, spans = _ods_row(element)
                times, top = (
                    int(_keys(element).get("number-rows-repeated", 1)),
                    len(rows) + blank_rows,
                )
                merged += [(top, top + height - 1, column) for column, height in spans.items()]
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


def _ods_row(element: ElementTree.Element) -> tuple[list[object], dict[int, int]]:
    """Its cells, and by column, the number of rows that a merged one spans."""
    row: list[object] = []
    column, spans = 0, {}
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
        elif kind == "time" and (clock := _DURATION.fullmatch(keys["time-value"])):
            days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
            value = timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
        if int(keys.get("number-rows-spanned", 1)) > 1:
            spans[column] = int(keys["number-rows-spanned"])
        if value != "":
            row += [""] * (column - len(row)) + [value] * times
        column += times
    return row, spans
