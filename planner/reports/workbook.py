"""A result as a workbook that can be forwarded."""

import textwrap
from pathlib import Path
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from planner.network.model import Network
from planner.network.schema import TABLES
from planner.reports.book import HEADER, Book, Formula, new_book
from planner.reports.palette import INK, SERIES_COLOURS
from planner.reports.provenance import provenance
from planner.reports.quantities import of_column, of_row, quantity, shown_as
from planner.results import Assumption, Chart, Figures, Report, Result, Sheet
from planner.version import VERSION

_ROWS_PER_SHEET = 1_000_000
# A larger model is named by its files' fingerprints only.
_MOST_INPUT_ROWS = 20_000
_SUMMARY_WIDTHS = (36, 18, 18, 18)
_CHART_ROWS = 18
_REPRICING = (
    "Changing a yellow cell re-prices this plan: the cash flow, the yearly costs and the NPV "
    "follow. It does not re-optimise it, and the sentences and the proof on the summary stay as "
    "they were. For the best plan at other values, run the study again."
)


def write_workbook(result: Result, path: Path) -> None:
    report = result.report(full=True)
    with new_book(path, f"{report.title}: {result.name}") as book:
        _Summary(book, report).write(result)
        for sheet in report.sheets:
            _write_sheet(book, sheet, named=bool(report.assumptions))
        if report.assumptions:
            _write_assumptions(book, report.assumptions)
        keys, values = zip(*provenance(result), strict=True)
        book.table(book.page("Inputs"), ["Key", "Value"], [keys, values], ["General"] * 2)
        if only := result.scenarios().get(""):
            _write_network(book, only.network)


def _page_name(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _write_sheet(book: Book, sheet: Sheet, named: bool) -> None:
    """If `named`, formulas can refer to each column as sheet_column."""
    quantities = [of_column(sheet, str(name), sheet.table[name]) for name in sheet.table]
    letters = {str(name): xl_col_to_name(number) for number, name in enumerate(sheet.table)}
    for part, start in enumerate(range(0, max(len(sheet.table), 1), _ROWS_PER_SHEET), start=1):
        rows = sheet.table.iloc[start : start + _ROWS_PER_SHEET]
        columns: dict[str, list[Any]] = {str(name): rows[name].tolist() for name in rows}
        for name, formula in sheet.formulas.items():
            columns[name] = [
                Formula(formula.format(**{key: f"{x}{row}" for key, x in letters.items()}), value)
                for row, value in enumerate(columns[name], start=2)
            ]
        book.table(
            book.page(_page_name(sheet.name) + (f" {part}" if start else "")),
            [shown.heading for shown in quantities],
            list(columns.values()),
            [shown.cell_format for shown in quantities],
        )
    last = max(len(sheet.table), 1) + 1
    for name, letter in letters.items():
        if named and name.isidentifier():
            cells = f"='{_page_name(sheet.name)}'!${letter}$2:${letter}${last}"
            book.workbook.define_name(f"{sheet.name}_{name}", cells)


def _write_assumptions(book: Book, assumptions: tuple[Assumption, ...]) -> None:
    page = book.page("Assumptions", landscape=False)
    page.set_column(0, 0, 40)
    page.set_column(1, 1, 14)
    page.set_column(2, 2, 34)
    for column, heading in enumerate(("Assumption", "Value", "")):
        page.write_string(
            0, column, heading, book.style(**HEADER, align="right" if column else "left")
        )
    for row, assumption in enumerate(assumptions, start=1):
        paint = (
            {"bg_color": "#FFF2CC", "font_color": "#0000FF", "border": 1} if assumption.live else {}
        )
        style = book.style(num_format="0.00%" if assumption.percent else "General", **paint)
        book.put(page, row, 0, assumption.label)
        book.put(page, row, 1, assumption.value, style)
        remark = "You may change this" if assumption.live else "To change this, run the study again"
        book.put(page, row, 2, remark, book.style(font_color="#666666", indent=1))
        book.workbook.define_name(assumption.name, f"=Assumptions!$B${row + 1}")
    row = len(assumptions) + 2
    page.merge_range(
        row, 0, row, 2, _REPRICING, book.style(text_wrap=True, valign="top", bold=True)
    )
    page.set_row(row, 62)


def _write_network(book: Book, network: Network) -> None:
    """The network as it was studied, with every default filled in."""
    if len(network.branches) + len(network.loads) > _MOST_INPUT_ROWS:
        return
    tables: dict[str, dict[str, list[Any]]] = {}
    for name in (
        "sources",
        "branches",
        "devices",
        "ties",
        "loads",
        "candidates",
        "common_failures",
        "generators",
    ):
        table = getattr(network, name)
        columns = {column.name: table[column.name].tolist() for column in TABLES[name].columns}
        filled = {key: cells for key, cells in columns.items() if any(c == c != "" for c in cells)}
        tables[name] = filled
    points = [
        (table.sector, hours, cost)
        for table in network.damage
        for hours, cost in zip(table.duration_h.tolist(), table.cost_per_kw.tolist(), strict=True)
    ]
    names = [column.name for column in TABLES["damage"].columns]
    tables["damage"] = dict(zip(names, map(list, zip(*points, strict=True)), strict=True))
    for name, columns in tables.items():
        if columns:
            page = book.page(_page_name(f"input_{name}"))
            page.set_tab_color("#999999")
            book.table(page, list(columns), list(columns.values()), ["General"] * len(columns))


class _Summary:
    def __init__(self, book: Book, report: Report) -> None:
        self._book, self._report = book, report
        self._page = book.page("Summary", landscape=False)
        self._page.hide_gridlines(2)
        for column, width in enumerate(_SUMMARY_WIDTHS):
            self._page.set_column(column, column, width)
        self._row = 0

    def write(self, result: Result) -> None:
        report = self._report
        self._line(f"{report.title}: {result.name}", font_size=16, bold=True, font_color=INK)
        only = result.scenarios().get("")
        about = [only.options.description if only else "", f"Feeder Planner {VERSION}"]
        self._line(". ".join(filter(None, about)), font_color="#666666")
        self._row += 1
        for number, sentence in enumerate(report.headline):
            self._line(sentence, bold=number == 0)
        for figures in report.figures:
            self._figures(figures)
        notes = [f"{sheet.title}: {sheet.note}" for sheet in report.sheets if sheet.note]
        # In print, one chart fits under the figures and two on each further page.
        breaks = [self._row + _CHART_ROWS * number for number in range(1, len(report.charts), 2)]
        self._page.set_h_pagebreaks(breaks)
        for chart in report.charts:
            self._chart(chart)
        for title, texts in (("Warnings", list(result.warnings)), ("Notes", notes)):
            if texts:
                self._row += 1
                self._line(title, bold=True, font_color=INK)
            for text in texts:
                self._line(text)

    def _line(self, text: str, **properties: Any) -> None:
        """Text across the page. A merged row does not grow by itself."""
        size = properties.get("font_size", 11)
        lines = len(textwrap.wrap(text, sum(_SUMMARY_WIDTHS) * 11 // size)) or 1
        style = self._book.style(text_wrap=True, valign="top", **properties)
        self._page.merge_range(self._row, 0, self._row, len(_SUMMARY_WIDTHS) - 1, "", style)
        self._book.put(self._page, self._row, 0, text, style)
        self._page.set_row(self._row, lines * (size + 4) + 2)
        self._row += 1

    def _figures(self, figures: Figures) -> None:
        book, page = self._book, self._page
        self._row += 1
        book.put(page, self._row, 0, figures.title, book.style(**HEADER))
        for column, heading in enumerate(figures.headings, start=1):
            book.put(page, self._row, column, heading, book.style(**HEADER, align="right"))
        for name, values in figures.rows.items():
            self._row += 1
            shown = of_row(figures, name)
            book.put(page, self._row, 0, shown.heading)
            style = book.style(num_format=shown.cell_format, align="right")
            for column, value in enumerate(values, start=1):
                formula = figures.formulas.get(name) if column == 1 else None
                book.put(
                    page, self._row, column, Formula(formula, value) if formula else value, style
                )
        self._row += 1

    def _chart(self, chart: Chart) -> None:
        table = next(sheet.table for sheet in self._report.sheets if sheet.name == chart.sheet)
        table = table.iloc[: chart.rows]
        if not len(table):
            return

        def cells(name: str) -> list[str | int]:
            column = list(table).index(name)
            return [_page_name(chart.sheet), 1, column, min(len(table), _ROWS_PER_SHEET), column]

        lines = chart.kind == "line"
        kind = {"type": "scatter", "subtype": "straight"} if lines else {"type": "column"}
        drawing = self._book.workbook.add_chart(kind)
        for name, colour in zip(chart.series, SERIES_COLOURS, strict=False):
            paint: dict[str, Any] = {"fill": {"color": colour}, "border": {"color": colour}}
            if lines:
                marker = {"type": "circle" if len(table) <= 60 else "none", "size": 5, **paint}
                paint = {"line": {"color": colour, "width": 2}, "marker": marker}
            series = {"name": quantity(name).label, "categories": cells(chart.x)}
            drawing.add_series({**series, "values": cells(name), **paint})
        faint = {"visible": True, "line": {"color": "#DDDDDD"}}
        digits = shown_as(chart.series[0], table[chart.series[0]]).cell_format
        drawing.set_title({"name": chart.title, "name_font": {"size": 12}})
        drawing.set_x_axis({"name": quantity(chart.x).heading, "label_position": "low"})
        drawing.set_y_axis({"name": chart.y_title, "num_format": digits, "major_gridlines": faint})
        drawing.set_legend({"position": "bottom"})
        drawing.set_size({"width": 7 * sum(_SUMMARY_WIDTHS), "height": 20 * (_CHART_ROWS - 1)})
        self._page.insert_chart(self._row + 1, 0, drawing)
        self._row += _CHART_ROWS
