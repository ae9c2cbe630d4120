"""Numbers as spreadsheets write them: decimal commas, thousands marks, per cent, currency."""

import re
from collections.abc import Iterable

import numpy as np

from planner.arrays import Flags, Floats

_CURRENCY = re.compile(r"^(-?)\s*[$€£¥₹]\s*|\s*[$€£¥₹]$")
_GROUP_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}([{group}]\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_NINES = re.compile(r"99+(\.9+)?")
_OTHER_MARK = {".": ",", ",": "."}


class NumberError(ValueError):
    def __init__(self, message: str, fix: str) -> None:
        super().__init__(message, fix)
        self.message, self.fix = message, fix


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves to be in use."""
    marks: set[str] = set()
    for cell in cells:
        if "." in cell or "," in cell:
            digits = _bare(cell)[0]
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]
            marks.update(fitting if len(fitting) == 1 else ())
    return marks


def parse_number(cell: str, mark: str | None, declared: bool = False) -> float:
    """`mark` is the decimal mark, if known. Unless `declared`, it only settles doubtful cells."""
    digits, divisor = _bare(cell)
    if mark is None and _AMBIGUOUS.fullmatch(digits):
        raise NumberError(
            "this could be a decimal or a number of thousands",
            "Set decimal_mark to point or comma in settings, or write it without the mark.",
        )
    first = mark or "."
    for attempt in (first,) if declared else (first, _OTHER_MARK[first]):
        if _FORMS[attempt].fullmatch(digits):
            return float(digits.replace(_OTHER_MARK[attempt], "").replace(",", ".")) / divisor
    written = f" with '{mark}' as its decimal mark" if declared else ""
    raise NumberError(
        "not a finite number", f"Write a plain number{written}. Its unit belongs in the header."
    )


def missing_codes(values: Floats) -> Flags:
    """Numbers such as 999.9, -9999 and -1, which loggers write where they have no reading."""
    codes: list[float] = []
    others = np.unique(values[np.isfinite(values)]).tolist()
    while others and _NINES.fullmatch(f"{others[-1]:.10g}"):
        top = others.pop()
        # 99 may be a reading, unless it stands far above all others.
        if top < 100 and not (others and top > 2 * others[-1]):
            break
        codes.append(top)
    codes += [value for value in others if value == -1 or _NINES.fullmatch(f"{-value:.10g}")]
    return np.isin(values, codes)


def _bare(cell: str) -> tuple[str, float]:
    text = _CURRENCY.sub(lambda sign: sign[1] or "", cell.strip().replace("−", "-"))
    divisor = 100.0 if text.endswith("%") else 1.0
    return _GROUP_SPACE.sub("", text.removesuffix("%").strip()), divisor
