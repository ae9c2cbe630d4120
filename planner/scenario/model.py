"""A scenario: a network with the prices and limits of a study."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from planner.arrays import Floats, or_else
from planner.network.model import OPERATION, Network
from planner.network.settings import ANY_CASE, ONE_FOR_ALL, PER_NAME, Section, Settings
from planner.network.table import Table
from planner.scenario.economics import Economics, Incentive
from planner.scenario.simulation import Generator, Simulation, Technology, WindSite
from planner.scenario.treatments import Treatment
from planner.scenario.weather import Repair, Weather
from planner.words import money

FUSE_MAX_LOAD_KW = 1000.0
_PRICES = {"capital", "annual_cost", "capital_per_km", "annual_cost_per_km"}
DeviceKind = Annotated[Literal["breaker", "recloser", "fuse", "switch"], ANY_CASE]
_Amount = Annotated[float, Field(ge=0)]
_ByYear = Annotated[
    Annotated[_Amount, Tag(ONE_FOR_ALL)] | Annotated[list[_Amount], Tag(PER_NAME)],
    Discriminator(lambda value: PER_NAME if isinstance(value, list) else ONE_FOR_ALL),
]


class Without(Section):
    kinds: list[Annotated[Literal["breaker", "recloser", "fuse", "switch", "tie"], ANY_CASE]] = (
        Field(
            default_factory=list,
            description="The kinds of device to remove before the study. The word tie removes all "
            "ties.",
        )
    )
    ids: list[str] = Field(
        default_factory=list,
        description="The ids of the devices and ties to remove before the study.",
    )
    loops: bool = Field(
        default=False, description="Whether every closed loop is opened, so that it becomes a tie."
    )


class Equipment(Section):
    name: str = Field(min_length=1, description="A unique name.")
    kind: Annotated[Literal["switch", "recloser", "fuse", "tie"], ANY_CASE] = Field(
        description="The kind of equipment."
    )
    switching_h: float | None = Field(
        default=None,
        ge=0,
        le=8760,
        description="The hours from the fault until it has been operated. The default is the "
        "setting switching_h.",
    )
    switching_success: float = Field(
        default=1, ge=0, le=1, description="The chance that it is operated at its switching time."
    )
    fallback_h: float | None = Field(
        default=None,
        ge=0,
        le=8760,
        description="The hours until a crew operates it, if remote control has failed. The "
        "default is the setting switching_h.",
    )
    reset_h: float | None = Field(
        default=None,
        ge=0,
        le=8760,
        description="The hours until supply can return through it after it has tripped. The "
        "default is the switching time for a fuse, and 0 for a recloser.",
    )
    capital: float | None = Field(
        default=None, ge=0, le=1e15, description="Its price, including installation."
    )
    life_years: float = Field(default=20, ge=1, description="The life of what the capital buys.")
    upkeep: float = Field(
        default=0, ge=0, le=1, description="Its yearly maintenance, as a share of the capital."
    )
    annual_cost: float | None = Field(
        default=None,
        ge=0,
        le=1e15,
        description="Its whole cost for one year. Give this in place of capital, life_years and "
        "upkeep.",
    )
    move_cost: float | None = Field(
        default=None,
        ge=0,
        le=1e15,
        description="The price of moving it to another site in a schedule. Without this price, "
        "it is never moved.",
    )
    max_load_kw: float | None = Field(
        default=None,
        ge=0,
        description="The most peak load that may lie downstream of it. The default is "
        f"{FUSE_MAX_LOAD_KW:,.0f} for a fuse under the fuse rules, and otherwise no limit.",
    )
    branch_types: list[str] | None = Field(
        default=None,
        min_length=1,
        description="The types of branch on which it may stand. The default is all types.",
    )
    needs: DeviceKind | None = Field(
        default=None,
        description="For a retrofit: a breaker, recloser, fuse or switch that must already stand "
        "at that end of the branch.",
    )

    @model_validator(mode="after")
    def _a_tie_has_no_branch(self) -> Self:
        if self.kind == "tie" and (self.max_load_kw, self.branch_types, self.needs) != (None,) * 3:
            raise ValueError(
                "max_load_kw, branch_types and needs have no effect on a tie. Remove them"
            )
        return self

    @model_validator(mode="after")
    def _times_fit_the_kind(self) -> Self:
        if self.kind in ("switch", "tie") and self.reset_h is not None:
            raise ValueError(f"a {self.kind} does not trip, so it has no reset_h. Remove it")
        if self.kind == "tie" and (self.switching_success < 1 or self.fallback_h is not None):
            raise ValueError(
                "switching_success and fallback_h are not for a tie. Give the chance that it can "
                "be used as its availability, in the table ties"
            )
        return self

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if (self.capital is None) == (self.annual_cost is None):
            raise ValueError("it needs exactly one price. Give either capital or annual_cost")
        if self.capital is None and self.model_fields_set & {"life_years", "upkeep"}:
            raise ValueError(
                "life_years and upkeep have no effect on annual_cost. Remove them, or give capital"
            )
        return self


class PlaceLimits(Section):
    count: int | None = Field(default=None, ge=0, description="Buy exactly this many devices.")
    budget: float | None = Field(
        default=None,
        ge=0,
        description="The most capital that the commands place and transfer may spend.",
    )
    max_saidi: _ByYear | None = Field(
        default=None,
        description="The highest SAIDI allowed, in hours a year. The command plan also takes a "
        "list with one limit for each year.",
    )
    max_saifi: _ByYear | None = Field(
        default=None,
        description="The highest SAIFI allowed. The command plan also takes a list with one "
        "limit for each year.",
    )
    max_outage_h: float | None = Field(
        default=None,
        ge=0,
        description="The most outage hours that any one load may expect in a year.",
    )
    max_in_series: int | None = Field(
        default=None,
        ge=0,
        description="The most reclosers, old and new, on any path from a source.",
    )
    fuse_rules: bool = Field(
        default=True,
        description="Whether new fuses are kept off main lines, and new reclosers are kept "
        "upstream of all fuses.",
    )
    max_fuses_in_series: int = Field(
        default=3, ge=0, description="The most fuses, old and new, on any path through a new fuse."
    )


class PlanLimits(Section):
    budget_per_year: list[Annotated[float, Field(ge=0)]] | None = Field(
        default=None,
        description="The most capital to spend in a year, in that year's money. Give one "
        "number, or a list with one for each year.",
    )
    carry_over: bool = Field(
        default=False, description="Whether what is not spent is added to the next year's budget."
    )

    @field_validator("budget_per_year", mode="before")
    @classmethod
    def _one_number_for_all_years(cls, budget: object) -> object:
        return budget if isinstance(budget, list | None) else [budget]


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
