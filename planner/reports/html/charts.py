"""A chart as SVG. Its series differ in line or hatching as well as in colour."""

import io
import logging
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from planner.reports.palette import INK, SERIES_COLOURS
from planner.reports.quantities import quantity, shown_as
from planner.reports.text import short_labels, visible
from planner.results import Chart

_STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.axisbelow": True,
    "grid.color": "#E4E4E4",
    "legend.frameon": False,
    "hatch.color": "white",
    "hatch.linewidth": 0.6,
}
_DASHES, _GREY = ("-", "--", ":", "-."), "#8B929C"
_HATCHES = dict(zip(SERIES_COLOURS, ("", "////", "....", "\\\\\\\\"), strict=False))
_MOST_BARS = 15


def worth_drawing(chart: Chart, table: pd.DataFrame) -> bool:
    """Not if it would be empty, or a curve of one point."""
    enough = 2 if table[chart.x].dtype.kind in "fi" else 1
    return len(table) >= enough and bool(table[list(chart.series)].fillna(0).to_numpy().any())


def chart_svg(chart: Chart, table: pd.DataFrame, number: int) -> Markup:
    # Its note on building a font cache is of no use to a planner.
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    from matplotlib import style
    from matplotlib.figure import Figure

    settings = {**_STYLE, "svg.hashsalt": f"chart{number}"}
    with style.context(["default", settings]), warnings.catch_warnings():
        # The browser sets the text, so a letter that the measuring font lacks is no matter.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        numeric, shown = table[chart.x].dtype.kind in "fi", len(table) * bool(chart.rows)
        height = 3.1 if numeric else max(3.1, 1.2 + shown * (0.1 + 0.06 * len(chart.series)))
        figure = Figure(figsize=(5.0, height), layout="constrained")
        axes = figure.subplots()
        if numeric:
            _against_numbers(axes, chart, table.sort_values(chart.x, kind="stable"))
        elif chart.kind == "tornado":
            _tornado(axes, chart, table)
        else:
            _by_name(axes, chart, table)
        if len(axes.get_legend_handles_labels()[0]) > 1:
            figure.legend(
                loc="outside lower center",
                ncols=3 if len(chart.series) < 4 else 2,
                columnspacing=1.2,
            )
        text = io.StringIO()
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    svg = text.getvalue()
    # Several charts share the page: no style for all of it, no fixed size, no ids in common.
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
    svg = re.sub(r' width="[^"]*" height="[^"]*"', "", svg, count=1)
    return Markup(re.sub(r'<g id="[^"]*"', "<g", svg))


def _against_numbers(axes: Any, chart: Chart, table: pd.DataFrame) -> None:
    x = table[chart.x].to_numpy()
    for number, name in enumerate(chart.series):
        values, (colour, label) = table[name].to_numpy(float), _look(chart, name)
        if chart.kind == "line" or number:
            marker = "o" if len(x) <= 25 else ""
            dashes = _DASHES[number - (chart.kind != "line")]
            # A histogram's line runs through the middles of its bins.
            at = x + np.diff(x).min(initial=np.ptp(x)) / 2 * (chart.kind == "histogram")
            axes.plot(at, values, color=colour, ls=dashes, marker=marker, ms=3, label=label)
        else:
            step = np.diff(x).min(initial=np.ptp(x) or 1.0)
            whole = chart.kind == "histogram"
            width, align = (step, "edge") if whole else (0.7 * step, "center")
            axes.bar(x, values, width, align=align, color=colour, ec="white", lw=0.5, label=label)
    if chart.mark:
        axes.axvline(chart.mark[0], color=INK, lw=1, ls=(0, (2, 2)))
        right = chart.mark[0] > (x.min() + x.max()) / 2
        axes.annotate(
            chart.mark[1],
            (chart.mark[0], 1),
            xycoords=("data", "axes fraction"),
            xytext=(-4 if right else 4, 2),
            textcoords="offset points",
            ha="right" if right else "left",
            color=INK,
        )
    if chart.logarithmic:
        axes.set_yscale("log", nonpositive="mask")
        axes.set_ylim(min(axes.get_ylim()[0], 0.09), 1.2)
        axes.yaxis.set_minor_formatter("")
    elif chart.from_zero:
        low, high = axes.get_ylim()
        axes.set_ylim(
            min(low, 0) if table[list(chart.series)].min().min() < 0 else 0, max(1.05 * high, 0)
        )
        axes.axhline(0, color="#777777", lw=0.8)
    axes.locator_params(axis="x", nbins=6, integer=x.dtype.kind == "i")
    axes.set(xlabel=quantity(chart.x).heading, ylabel=chart.y_title)
    axes.xaxis.set_major_formatter(_plain if quantity(chart.x).grouped else "{x:.0f}")
    axes.yaxis.set_major_formatter(_percent if quantity(chart.series[0]).percent else _plain)
    axes.grid(axis="y")


def _by_name(axes: Any, chart: Chart, table: pd.DataFrame) -> None:
    title = chart.y_title
    if len(table) > (chart.rows or _MOST_BARS):
        title += f" (the {_MOST_BARS} highest of {len(table):,})"
        table = table.nlargest(_MOST_BARS, chart.series[0])
    rows, height = np.arange(len(table)), 0.76 / len(chart.series)
    for number, name in enumerate(chart.series):
        at = rows + (number + 0.5) * height - 0.38
        colour, label = _look(chart, name)
        paint = {"color": colour, "hatch": _HATCHES.get(colour, "////"), "lw": 0}
        values = table[name].to_numpy(float)
        bars = axes.barh(at, values, height, label=label, **paint)
        if len(rows) * len(chart.series) <= _MOST_BARS:
            axes.bar_label(bars, [*map(shown_as(name, values).text, values)], padding=3, size=8)
    axes.set_yticks(rows, short_labels([visible(str(name)) for name in table[chart.x]], 36))
    spare = max(4 - len(rows), 0) / 2 + 0.6
    axes.set(ylim=(len(rows) - 1 + spare, -spare), xlabel=title, ylabel=chart.x_title)
    axes.margins(x=0.2)
    axes.axvline(0, color="#777777", lw=0.8)
    axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter(_percent if quantity(chart.series[0]).percent else _plain)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")


def _tornado(axes: Any, chart: Chart, table: pd.DataFrame) -> None:
    """Each series is a change from the middle. A diamond marks where another decision wins."""
    rows = np.arange(len(table))
    for name in chart.series:
        values, (colour, label) = table[name].to_numpy(float), _look(chart, name)
        axes.barh(rows, values, 0.6, label=label, color=colour, hatch=_HATCHES[colour], lw=0)
    beaten = [table[name.replace("change", "winner")] != "" for name in chart.series]
    ends = table[list(chart.series)].to_numpy(float).T[np.array(beaten)]
    if len(ends):
        at = np.tile(rows, (2, 1))[np.array(beaten)]
        axes.plot(ends, at, "D", color=INK, ms=6, mec="white", label="Another decision wins")
    axes.set_yticks(rows, table["input"])
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=chart.y_title)
    axes.axvline(0, color="#777777", lw=0.8)
    axes.locator_params(axis="x", nbins=5)
    axes.xaxis.set_major_formatter(_plain)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")


def _look(chart: Chart, column: str) -> tuple[str, str]:
    """A series' colour and name. What is without the plan is grey."""
    if column.endswith("_before"):
        return _GREY, "Without the plan"
    colour = SERIES_COLOURS[[n for n in chart.series if not n.endswith("_before")].index(column)]
    return colour, "With the plan" if f"{column}_before" in chart.series else visible(
        quantity(column).label
    )


def _plain(value: float, _position: int) -> str:
    """Long numbers would run into each other."""
    for size, mark in ((1e9, "bn"), (1e6, "M")):
        if abs(value) >= size:
            return f"{value / size:z,.6g}{mark}"
    return f"{round(value, 12):z,.12g}"


def _percent(value: float, _position: int) -> str:
    return f"{100 * value:z.6g}%"
