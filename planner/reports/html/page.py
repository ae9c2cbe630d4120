"""Fills the page's template with a result."""

import base64
import hashlib
from dataclasses import dataclass
from pathlib import Path

import jinja2
from markupsafe import Markup

from planner.reports import text
from planner.reports.diagram.drawing import Drawing
from planner.reports.diagram.labels import LEVELS
from planner.reports.html.assumptions import assumptions, price_list
from planner.reports.html.charts import chart_svg, worth_drawing
from planner.reports.provenance import provenance
from planner.reports.quantities import Quantity
from planner.reports.text import TextTable
from planner.results import Result, Sheet, Value
from planner.version import VERSION

_HERE = Path(__file__).parent
# Tables that are longer than this are for the workbook.
_MOST_ROWS, _MOST_PRINTED_ROWS = 1000, 60


@dataclass(frozen=True)
class _Section:
    """`shown` is printed. `whole` opens on a click, if there is more to see."""

    sheet: Sheet
    shown: TextTable | None
    whole: TextTable | None

    @classmethod
    def of(cls, sheet: Sheet) -> "_Section":
        whole = text.of_sheet(
            sheet, [x for x in sheet.table.columns if x not in sheet.hidden], _MOST_ROWS
        )
        if not (sheet.brief_rows and (names := sheet.printed or sheet.brief)):
            return cls(sheet, None, whole)
        short = len(sheet.table) <= _MOST_PRINTED_ROWS and sheet.brief_rows > 10
        shown = text.of_sheet(sheet, names, len(sheet.table) if short else sheet.brief_rows)
        return cls(sheet, shown, whole if shown != whole else None)


def write_html(result: Result, path: Path) -> None:
    report, diagram = result.report(full=True), result.diagram()
    tables = {sheet.name: sheet.table for sheet in report.sheets}
    charts = [
        (chart.title, chart_svg(chart, tables[chart.sheet].iloc[: chart.rows], number))
        for number, chart in enumerate(report.charts)
        if worth_drawing(chart, tables[chart.sheet])
    ]
    first = next(iter(result.scenarios().values()), None)
    inputs = provenance(result)
    script = (_HERE / "zoom.js").read_text(encoding="utf-8")
    page = _template().render(
        titles=result.titles(report),
        version=VERSION,
        report=report,
        drawing=Drawing(diagram) if diagram else None,
        levels=LEVELS,
        figures=[text.of_figures(figures) for figures in report.figures],
        charts=charts,
        sections=[_Section.of(sheet) for sheet in report.sheets if len(sheet.table)],
        assumptions=assumptions(first, result.uses) if first else [],
        first_case=next(iter(result.scenarios()), ""),
        prices=price_list(first) if first and "equipment" in result.uses else None,
        warnings=result.warnings,
        inputs=_key_table(inputs),
        differences=_key_table([row for row in inputs if _is_difference(row[0])]),
        style=Markup((_HERE / "style.css").read_text(encoding="utf-8")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    path.write_text(page, encoding="utf-8", newline="\n")


def _is_difference(key: str) -> bool:
    return key.startswith("in ") and ": --set " not in key and ": file " not in key


def _key_table(rows: list[tuple[str, Value]]) -> TextTable:
    columns = [key for key, _ in rows], [Quantity("").text(value) for _, value in rows]
    return TextTable("", ("Key", "Value"), columns, (False, False))


def _template() -> jinja2.Template:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: text.visible(value) if type(value) is str else value,
    ).get_template("page.html")
