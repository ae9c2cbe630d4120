"""A scenario: a network with the prices and limits of a study."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field

from planner.arrays import Floats, or_else
from planner.network.model import OPERATION, Network
from planner.network.settings import Section, Settings
from planner.network.table import Table
from planner.scenario.economics import Economics, Incentive
from planner.scenario.equipment import Equipment, Without
from planner.scenario.limits import PlaceLimits, PlanLimits
from planner.scenario.simulation import Generator, Simulation, Technology, WindSite
from planner.scenario.treatments import Treatment
from planner.scenario.weather import Repair, Weather
from planner.words import money

_PRICES = {"capital", "annual_cost", "capital_per_km", "annual_cost_per_km"}


class ScenarioFile(Section):
    """The keys of a scenario file."""

    model: str = Field(
        description="The model to study. It is a folder, a workbook or a bundled name."
    )
    extends: str | None = Field(
        default=None,
        description="Another scenario to start from. Each key here replaces the same key there. "
        "A list, such as the price list, is replaced whole.",
    )
    description: str = Field(
        default="",
        description="One line that says what the study is. It becomes the title of the reports.",
    )
    without: Without = Field(default_factory=Without)
    settings: Settings = Field(default_factory=Settings)
    sectors: dict[str, str] = Field(
        default_factory=dict,
        description="This prices one sector with the interruption costs of another, as in "
        'industrial = "office".',
    )
    economics: Economics = Field(default_factory=Economics)
    incentive: Incentive = Field(default_factory=Incentive)
    equipment: list[Equipment] = Field(default_factory=list)
    treatment: list[Treatment] = Field(default_factory=list)
    place: PlaceLimits = Field(default_factory=PlaceLimits)
    plan: PlanLimits = Field(default_factory=PlanLimits)
    weather: Weather | None = None
    repair: Repair | None = None
    simulation: Simulation = Field(default_factory=Simulation)
    technologies: dict[str, Technology] = Field(
        default_factory=dict,
        description='This gives a source the failure data of a technology, as in grid = "hydro".',
    )
    generator: list[Generator] = Field(default_factory=list)
    wind_site: list[WindSite] = Field(default_factory=list)


@dataclass(frozen=True)
class InputFile:
    path: Path
    name: str
    sha256: str


@dataclass(frozen=True)
class Scenario:
    """What every study takes. `[without]`, `[settings]` and `[sectors]` are already applied."""

    name: str
    network: Network
    options: ScenarioFile
    # As messages name it, and where it is.
    file: str = ""
    path: Path = Path()
    model_path: Path = Path()
    overrides: dict[str, object] = field(default_factory=dict)
    # The tables that the scenario's own keys name, such as the forecast.
    tables: dict[str, Table] = field(default_factory=dict)
    inputs: tuple[InputFile, ...] = ()
    warnings: tuple[str, ...] = ()
    not_read: tuple[tuple[str, str], ...] = ()
    # Whether the model ships with the product, so that the user cannot edit it.
    bundled: bool = False
    # The model, if it was given as pandas tables.
    frames: dict[str, pd.DataFrame] | None = None

    def switching_h(self, equipment: Equipment) -> float:
        if equipment.switching_h is None:
            return self.network.settings.switching_h
        return equipment.switching_h

    def money(self, amount: float) -> str:
        return money(amount, self.options.economics.currency)

    def with_prices_times(self, factor: float) -> Self:
        """Those of equipment, of treatments, of candidates' sites and of ties."""

        def scaled(item: Section) -> Section:
            prices = item.model_dump(include=_PRICES, exclude_none=True)
            return item.model_copy(update={name: prices[name] * factor for name in prices})

        network = self.network
        lists = {x: list(map(scaled, getattr(self.options, x))) for x in ("equipment", "treatment")}
        ties, sites = (
            x.assign(capital=x["capital"] * factor) for x in (network.ties, network.candidates)
        )
        options = self.options.model_copy(update=lists)
        return replace(self, options=options, network=replace(network, ties=ties, candidates=sites))

    @cached_property
    def price_list(self) -> Table:
        """The equipment as rows of devices: its `kind`, `success`, and those of `OPERATION`."""
        items, usual_h = self.options.equipment, self.network.settings.switching_h
        columns = {
            name: np.array([getattr(item, name) for item in items], dtype=np.float64)
            for name in OPERATION
        }
        for name in ("switching_h", "fallback_h"):
            columns[name] = or_else(columns[name], usual_h)
        kinds = np.array([item.kind for item in items], dtype=object)
        more = {"kind": kinds, "success": np.ones(len(items))}
        return Table("equipment", columns | more, np.arange(len(items)))

    @property
    def operation_columns(self) -> tuple[str, ...]:
        """Those that a plan must state, so that it can be used without its price list."""
        items = self.price_list
        failing = ("switching_success", "fallback_h") * bool((items["switching_success"] < 1).any())
        return ("switching_h", *(["reset_h"] if (items["reset_h"] >= 0).any() else ()), *failing)

    @property
    def load_growth(self) -> Floats:
        """By load."""
        economics = self.options.economics
        growth = or_else(self.network.loads["growth"], economics.load_growth)
        return np.maximum(growth + economics.extra_growth, -1.0)

    @property
    def natural_study(self) -> str:
        """The study that the scenario has the inputs for."""
        kinds: set[str] = {equipment.kind for equipment in self.options.equipment}
        kinds |= {"treatment" for _ in self.options.treatment}
        if self.options.repair:
            return "repair"
        if len(self.network.generators) or "simulation" in self.options.model_fields_set:
            return "simulate"
        if not kinds:
            return "evaluate"
        if self.options.plan.budget_per_year is not None:
            return "plan"
        if kinds == {"tie"}:
            return "transfer"
        return "plan" if "tie" in kinds or self.options.economics.load_growth else "place"
