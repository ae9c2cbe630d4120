"""A workbook's first sheet: the recommendation, figures, charts and warnings."""

import textwrap
from typing import Any

from planner.reports.palette import INK, SERIES_COLOURS
from planner.reports.quantities import of_column, of_row, quantity
from planner.reports.xlsx.book import HEADER, ROWS_PER_SHEET, Book, Formula, page_name
from planner.results import Chart, Figures, Report, Result
from planner.version import VERSION

_SUMMARY_WIDTHS = (36, 18, 18, 18)
_CHART_ROWS = 18
# Along the foot of a chart, a spreadsheet leaves out some labels if there are more than this.
_MOST_LABELS = 12


class Summary:
    def __init__(self, book: Book, report: Report) -> None:
        self._book, self._report = book, report
        self._page = book.page("Summary", landscape=False)
        self._page.hide_gridlines(2)
        for column, width in enumerate(_SUMMARY_WIDTHS):
            self._page.set_column(column, column, width)
        self._row = 0

    def write(self, result: Result) -> None:
        report = self._report
        title, subtitle = result.titles(report)
        self._line(title, font_size=16, bold=True, font_color=INK)
        self._line(f"{subtitle}. Feeder Planner {VERSION}", font_color="#666666")
        self._row += 1
        for number, sentence in enumerate(report.headline):
            self._line(sentence, report.formulas.get(sentence, ""), bold=number == 0)
        for figures in report.figures:
            self._figures(figures)
        notes = [f"{sheet.title}: {sheet.note}" for sheet in report.sheets if sheet.note]
        # In print, one chart fits under the figures and two on each further page.
        tops = []
        for chart in report.charts:
            tops.append(self._row)
            self._chart(chart)
        self._page.set_h_pagebreaks(tops[1::2])
        for title, texts in (("Warnings", list(result.warnings)), ("Notes", notes)):
            if texts:
                self._row += 1
                self._line(title, bold=True, font_color=INK)
            for text in texts:
                self._line(text)

    def _line(self, text: str, formula: str = "", **properties: Any) -> None:
        """Text across the page. A merged row does not grow by itself."""
        size = properties.get("font_size", 11)
        lines = len(textwrap.wrap(text, sum(_SUMMARY_WIDTHS) * 11 // size)) or 1
        style = self._book.style(text_wrap=True, valign="top", **properties)
        self._page.merge_range(self._row, 0, self._row, len(_SUMMARY_WIDTHS) - 1, "", style)
        self._book.put(self._page, self._row, 0, Formula(formula, text) if formula else text, style)
        self._page.set_row(self._row, lines * (size + 4) + 2)
        self._row += 1

    def _figures(self, figures: Figures) -> None:
        book, page = self._book, self._page
        self._row += 1
        book.put(page, self._row, 0, figures.title, book.style(**HEADER))
        page.set_row(self._row, 15 * len(textwrap.wrap(figures.title, _SUMMARY_WIDTHS[0])))
        for column, heading in enumerate(figures.headings, start=1):
            page.set_column(column, column, _SUMMARY_WIDTHS[1])
            book.put(page, self._row, column, heading, book.style(**HEADER, align="right"))
        for name, values in figures.rows.items():
            self._row += 1
            shown = of_row(figures, name)
            book.put(page, self._row, 0, shown.heading)
            style = book.style(num_format=shown.cell_format, align="right")
            for column, value in enumerate(values, start=1):
                formula = figures.formulas.get(name) if column == 1 else None
                cell = Formula(formula, value) if formula else value
                book.put(
                    page, self._row, column, Formula.as_run(cell) if figures.as_run else cell, style
                )
        self._row += 1

    def _chart(self, chart: Chart) -> None:
        sheet = next(sheet for sheet in self._report.sheets if sheet.name == chart.sheet)
        table = sheet.table.iloc[: chart.rows]
        if not len(table):
            return

        def cells(name: str) -> list[str | int]:
            column = list(table).index(name)
            return [page_name(chart.sheet), 1, column, min(len(table), ROWS_PER_SHEET), column]

        lines = chart.kind == "line"
        kind = {"type": "scatter", "subtype": "straight"} if lines else {"type": "column"}
        # Many names, and the long ones that have a title of their own, go down the side.
        many = len(table) > _MOST_LABELS and isinstance(table[chart.x].iloc[0], str)
        tornado, sideways = chart.kind == "tornado", bool(chart.x_title) or (many and not lines)
        drawing = self._book.workbook.add_chart({"type": "bar"} if sideways else kind)
        drawing.show_hidden_data()
        for name, colour in zip(chart.series, SERIES_COLOURS, strict=False):
            paint: dict[str, Any] = {"fill": {"color": colour}, "border": {"color": colour}}
            if lines:
                marker = {"type": "circle" if len(table) <= 60 else "none", "size": 5, **paint}
                paint = {"line": {"color": colour, "width": 2}, "marker": marker}
            series = {"name": quantity(name).label, "categories": cells(chart.x)}
            paint |= {"overlap": 100, "gap": 60} if tornado else {}
            drawing.add_series({**series, "values": cells(name), **paint})
        faint = {"visible": True, "line": {"color": "#DDDDDD"}}
        digits = of_column(sheet, chart.series[0], table[chart.series[0]]).cell_format
        drawing.set_title({"name": chart.title, "name_font": {"size": 12}})
        heading = chart.x_title or quantity(chart.x).heading
        names: dict[str, Any] = {"name": heading, "label_position": "low"}
        values: dict[str, Any] = {
            "name": chart.y_title,
            "num_format": digits,
            "major_gridlines": faint,
        }
        if lines:
            least, most = table[chart.x].min(), table[chart.x].max()
            names |= {"min": least, "max": most}
            if table[chart.x].dtype.kind == "i" and most - least <= _MOST_LABELS:
                # There is no year 1.5, and no half a device.
                names["major_unit"] = 1
            if most >= 10_000:
                names["num_format"] = "#,##0"
        # An axis that starts above zero exaggerates. A formula's value may yet fall below it.
        fixed = not any(name in sheet.formulas for name in chart.series)
        if chart.from_zero and fixed and table[list(chart.series)].min().min() >= 0:
            values["min"] = 0
        drawing.set_x_axis(values if sideways else names)
        drawing.set_y_axis({**names, "reverse": True, "interval_unit": 1} if sideways else values)
        drawing.set_legend({"position": "bottom", "none": len(chart.series) == 1})
        # Each name down the side needs a line, or the spreadsheet leaves some out.
        rows = max(_CHART_ROWS, (8 + 5 * len(table) // 4) * sideways)
        drawing.set_size({"width": 7 * sum(_SUMMARY_WIDTHS), "height": 20 * (rows - 1)})
        self._page.insert_chart(self._row + 1, 0, drawing)
        self._row += rows
