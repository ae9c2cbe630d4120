"""What every study returns. Each output format renders these same parts."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from planner.diagrams import Diagram
from planner.formulas import Sentence
from planner.scenario.model import InputFile, Scenario
from planner.version import VERSION
from planner.words import listing

Value = float | str | bool | None


@dataclass(frozen=True)
class Figures:
    """A few quantities, one to a row, with a value under each heading."""

    title: str
    headings: tuple[str, ...]
    rows: Mapping[str, tuple[Value, ...]]
    # For a workbook: the formula of a row's first value. See `Sheet.formulas`.
    formulas: Mapping[str, str] = field(default_factory=dict)
    # A row's last value is a standard error, which sets the digits that are shown.
    uncertain: bool = False
    # In a workbook, the values go once its reader has changed an input.
    as_run: bool = False


@dataclass(frozen=True)
class Sheet:
    """A table. The terminal shows only the columns in `brief`, and only the first rows."""

    name: str
    title: str
    table: pd.DataFrame
    brief: tuple[str, ...] = ()
    note: str = ""
    # Show the rows that are highest in this column.
    brief_by: str = ""
    brief_rows: int = 25
    # For a workbook: the formula of each cell of a column. It may use {column} for a cell of its
    # own row, sheet_column for a whole column, and the name of an assumption. A list has one for
    # each row, or "" for a plain value.
    formulas: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    # Columns that hold one quantity under headings of their own, such as a case's name.
    quantity_of: Mapping[str, str] = field(default_factory=dict)
    # The columns that the HTML report prints, if they are not those of `brief`.
    printed: tuple[str, ...] = ()
    # Columns whose plain numbers the reader of a workbook may change, and those that then go.
    inputs: tuple[str, ...] = ()
    as_run: tuple[str, ...] = ()
    # Columns that only formulas and charts need.
    hidden: tuple[str, ...] = ()
    # Other words for some headings.
    labels: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Assumption:
    """A cell that the reader of a workbook may change, unless it is only for information."""

    name: str
    label: str
    value: float
    live: bool = True
    percent: bool = False
    formula: str = ""


class Item(NamedTuple):
    """Equipment at one end of a branch or at a tie, or a treatment of a whole branch."""

    equipment: str
    branch: str = ""
    bus: str = ""
    tie: str = ""

    def __str__(self) -> str:
        place = f"at {self.tie}" if self.tie else f"on {self.branch}"
        return f"{self.equipment} {place}" + f" at {self.bus}" * bool(self.bus)


# What is in service in each year. The last entry holds from then on.
Decision = tuple[frozenset[Item], ...]


@dataclass(frozen=True)
class Outcome:
    """What `compare` needs: the main figures, the loads, and each thing decided with its detail."""

    figures: Mapping[str, float]
    loads: pd.DataFrame
    decisions: Mapping[str, str] = field(default_factory=dict)
    # Of a study that buys something, and of one that values each option alone.
    decision: Decision = ()
    options: pd.DataFrame | None = None
    # Of each item of equipment, by its name.
    kinds: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Chart:
    title: str
    sheet: str
    x: str
    series: tuple[str, ...]
    y_title: str
    kind: Literal["line", "column", "histogram", "tornado"] = "line"
    # Only the first rows.
    rows: int | None = None
    # A value of x to point out, with its words.
    mark: tuple[float, str] | None = None
    from_zero: bool = True
    logarithmic: bool = False
    x_title: str = ""


def loads_sheet(loads: pd.DataFrame, note: str = "") -> Sheet:
    """The loads of a study that changes the network."""
    printed = ("id", "feeder", "customers", "outage_h_before", "outage_h", "ecost_before", "ecost")
    return Sheet("loads", "Loads", loads, (), note, "outage_h", 10, printed=printed)


@dataclass(frozen=True)
class Report:
    title: str
    headline: tuple[str, ...]
    figures: tuple[Figures, ...]
    sheets: tuple[Sheet, ...]
    charts: tuple[Chart, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    # For a workbook: the formula of each sentence of the headline.
    formulas: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def live(
        cls,
        title: str,
        headline: Sequence[Sentence],
        figures: tuple[Figures, ...],
        sheets: tuple[Sheet, ...],
        charts: tuple[Chart, ...],
        assumptions: tuple[Assumption, ...],
    ) -> "Report":
        """One whose workbook follows its reader's changes."""
        formulas = dict(headline)
        return cls(title, tuple(formulas), figures, sheets, charts, assumptions, formulas)


@dataclass(frozen=True, eq=False, repr=False)
class Result(ABC):
    warnings: tuple[str, ...]

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def report(self, full: bool = False) -> Report:
        """`full` adds what is worth extra work in a document to be forwarded."""

    def diagram(self) -> Diagram | None:
        return None

    @property
    def uses(self) -> tuple[str, ...]:
        """Whether the answer rests on the prices of `equipment`, and on `growth`."""
        return ()

    @abstractmethod
    def _content(self) -> dict[str, Any]: ...

    def _named(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def scenarios(self) -> Mapping[str, Scenario]:
        """Those that were studied, by the name of their case."""
        return {}

    def titles(self, report: Report) -> tuple[str, str]:
        """The scenario's own description, if it has one, and a line that names the input."""
        names = listing(list({each.name: 0 for each in self.scenarios().values()}) or [self.name])
        described = {each.options.description for each in self.scenarios().values()}
        if len(described) == 1 and (description := described.pop()):
            return description, f"{report.title}, from {names}"
        return report.title, f"From {names}"

    def inputs(self) -> list[InputFile]:
        return [file for scenario in self.scenarios().values() for file in scenario.inputs]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. An undefined number is None."""
        content = {**self._content(), "warnings": self.warnings}
        return {"version": VERSION, "scenario": self.name, **plain(content)}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {' '.join(self.report().headline)}>"


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(Result):
    scenario: Scenario

    @property
    def name(self) -> str:
        return self.scenario.name

    def scenarios(self) -> Mapping[str, Scenario]:
        return {"": self.scenario}

    def diagram(self) -> Diagram:
        return Diagram(self.scenario.network)

    def outcome(self) -> Outcome:
        raise NotImplementedError(f"{type(self).__name__} cannot be compared")


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Result):
    files: tuple[InputFile, ...]
    how_read: dict[str, str]

    @property
    def name(self) -> str:
        first = self.files[0].path
        return first.stem if len(self.files) <= 2 else first.parent.name

    def inputs(self) -> list[InputFile]:
        return list(self.files)

    @abstractmethod
    def scenario_keys(self) -> dict[str, Any]:
        """What a scenario can extend."""


def plain(value: Any) -> Any:
    """As JSON can hold it."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, pd.DataFrame):
        names = list(value)
        columns = [plain(value[name].tolist()) for name in names]
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
