"""Text and CSV files, in the encodings and with the delimiters that spreadsheets save."""

import codecs
import csv
import io
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path

from planner.errors import Findings, InputError, Problem
from planner.inputs.spreadsheets.grid import Grid

HEADER_SEARCH_ROWS = 50
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def visible_files(folder: Path, *suffixes: str) -> list[Path]:
    """Without those that macOS and spreadsheets leave behind, such as ._loads.csv."""
    files = (file for file in folder.iterdir() if not file.name.startswith((".", "~")))
    return sorted(file for file in files if not suffixes or file.suffix.lower() in suffixes)


def read_text(path: Path, findings: Findings, code_page: str = "auto", padded: bool = False) -> str:
    """If `padded`, null characters are blanks, as some programs leave them in their exports."""
    try:
        data = path.read_bytes()
    except OSError as error:
        fix = "Check the path, and close any program that has locked it."
        raise InputError(Problem(f"cannot be read ({error.strerror})", fix, str(path))) from error
    encoding = _unicode_encoding(data) or ("cp1252" if code_page == "auto" else code_page)
    fix = "Save it as UTF-8, or name its code page in the setting 'encoding', such as cp1250."
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except (UnicodeError, LookupError) as error:
        raise InputError(Problem(f"cannot be read as {encoding} text", fix, str(path))) from error
    text = text.replace("\0", " ") if padded else text
    if "\0" in text:
        raise InputError(Problem("is not a text file", "Save it as UTF-8 text.", str(path)))
    if encoding == "cp1252" and code_page == "auto":
        message = "is not Unicode, and was read as Western European (cp1252)"
        findings.warnings.append(Problem(message, f"If names look wrong: {fix}", str(path)))
    return text


def read_lines(path: Path, findings: Findings) -> str:
    """The text, with every line ending as a line feed."""
    return read_text(path, findings).replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def read_csv(
    path: Path,
    known_headers: Callable[[Sequence[object]], int],
    findings: Findings,
    code_page: str = "auto",
) -> Grid:
    """The delimiter is the one under which some early row has the most known headers."""
    text = read_text(path, findings, code_page)

    def headers_found(delimiter: str) -> tuple[int, int]:
        early = csv.reader(io.StringIO(text[:100_000], newline=""), delimiter=delimiter)
        counts = ((known_headers(row), len(row)) for row in islice(early, HEADER_SEARCH_ROWS))
        return max((count for count in counts if count[0]), default=(0, 0))

    # A column of the user's own may hold a long geometry.
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))

    delimiter = max(",;\t|", key=headers_found)
    lines = io.StringIO(text, newline="")
    # Tuples, with equal cells shared, save memory and garbage collection.
    seen: dict[str, str] = {}
    rows: list[tuple[str, ...]] = []
    try:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        rows.extend(tuple(map(seen.setdefault, row, row)) for row in reader)
    except csv.Error as error:
        fix = 'Close the quotation mark, and write one inside a quoted cell as "".'
        problem = Problem(f"not valid CSV ({error})", fix, str(path), rows=(len(rows) + 1,))
        raise InputError(problem) from error
    if "'" in text:
        # An apostrophe keeps a spreadsheet from running a name as a formula, and is no part of it.
        rows = [
            tuple(c[1:] if c[:2] in ("'=", "'+", "'-", "'@") else c for c in row) for row in rows
        ]
    return Grid(rows, str(path), delimiter=delimiter)
