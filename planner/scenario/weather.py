"""The [weather] and [repair] sections of a scenario, and the table of a forecast."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from planner.network.schema import Column, TableSchema, number, text
from planner.network.settings import ANY_CASE, ONE_FOR_ALL, PER_NAME, Section

HOURS_PER_DAY = 24
DAYS_IN_MONTH = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
# Twelve shares that are each rounded to three decimals may be this far from 1.
_SHARE_ROUNDING = 0.002


def _form(value: Any) -> str:
    return PER_NAME if isinstance(value, dict) else ONE_FOR_ALL


_Share = Annotated[float, Field(ge=0, lt=1)]
_Money = Annotated[float, Field(ge=0, le=1e15)]
_ShareByType = Annotated[
    Annotated[_Share, Tag(ONE_FOR_ALL)] | Annotated[dict[str, _Share], Tag(PER_NAME)],
    Discriminator(_form),
]
_MoneyByType = Annotated[
    Annotated[_Money, Tag(ONE_FOR_ALL)] | Annotated[dict[str, _Money], Tag(PER_NAME)],
    Discriminator(_form),
]


class WeatherState(Section):
    name: str = Field(min_length=1, description="A unique name.")
    duration_h: float = Field(gt=0, description="How long this weather lasts on average.")
    time_share: float | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="The share of all hours that have this weather. By default, it follows from "
        "the mean durations.",
    )
    failure_share: _ShareByType = Field(
        description="The share of failures that happen in it: one number, or one for each type."
    )
    work_allowed: bool = Field(default=True, description="Whether crews may work in this weather.")


class Weather(Section):
    normal_h: float = Field(gt=0, description="How long fair weather lasts on average.")
    month: int = Field(ge=1, le=12, description="The month that the forecast day stands for.")
    monthly_share: list[Annotated[float, Field(ge=0, le=1)]] | None = Field(
        default=None,
        description="The share of the failures in each of the 12 months. By default, all days "
        "have the same share.",
    )
    forecast: str = Field(description="A CSV file or a workbook with the forecast table.")
    state: list[WeatherState] = Field(min_length=1, description="The kinds of bad weather.")
    method: Annotated[Literal["analytical", "monte_carlo"], ANY_CASE] = Field(
        default="analytical", description="How the forecast's rates are worked out."
    )
    samples: int = Field(
        default=10_000,
        ge=2,
        le=1_000_000,
        description="The number of days that the method monte_carlo draws.",
    )
    seed: int = Field(
        default=1, ge=0, description="The seed of the random numbers for the method monte_carlo."
    )

    @field_validator("monthly_share")
    @classmethod
    def _months_add_up(cls, shares: list[float] | None) -> list[float] | None:
        if shares is not None and len(shares) != 12:
            raise ValueError(f"there are {len(shares)} shares. Give one for each of the 12 months")
        if shares is not None and abs(sum(shares) - 1) > _SHARE_ROUNDING:
            raise ValueError(f"the shares add up to {sum(shares):.4g}. Make them add up to 1")
        return shares

    @model_validator(mode="after")
    def _states_fit_together(self) -> Self:
        names = [state.name.lower() for state in self.state]
        if len(set(names)) < len(names):
            raise ValueError("two states have the same name. Give each its own")
        shares = [state.time_share for state in self.state if state.time_share is not None]
        if len(shares) not in (0, len(names)):
            raise ValueError("only some states have a time_share. Give it for all or for none")
        if sum(shares) >= 1:
            raise ValueError("the time shares leave no fair weather. Make them add up to under 1")
        return self


class Repair(Section):
    labour_per_h: _MoneyByType = Field(
        description="What a crew costs for one hour in fair weather. Give one number, or one "
        "for each type."
    )
    fixed_cost: _MoneyByType = Field(
        description="The fixed cost of one repair. Give one number, or one for each type."
    )
    max_crew_h: float | None = Field(
        default=None,
        ge=0,
        description="The most hours that crews may expect to work in bad weather on the "
        "forecast day.",
    )
    seed: int = Field(
        default=1,
        ge=0,
        description="The seed of the genetic algorithm. The same seed gives the same result.",
    )
    population: int = Field(
        default=100,
        ge=4,
        le=10_000,
        description="The number of decisions in one generation of the search.",
    )
    generations: int = Field(
        default=3000, ge=1, description="The search stops after this many generations."
    )
    patience: int = Field(
        default=60,
        ge=0,
        description="The search stops after this many generations without a gain. With 0, it "
        "never stops early.",
    )
    elite: int = Field(
        default=2,
        ge=0,
        description="The number of best decisions that pass unchanged into the next generation.",
    )
    selection: Annotated[Literal["tournament", "rank"], ANY_CASE] = Field(
        default="tournament", description="How parents are picked."
    )
    crossover_rate: float = Field(
        default=0.5, ge=0, le=1, description="The chance that two parents swap a gene."
    )
    mutation_rate: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="The chance that one component's decision is reversed. The default is 1 "
        "divided by the number of components.",
    )
    start: Annotated[Literal["informed", "random"], ANY_CASE] = Field(
        default="informed",
        description="The first generation. An informed one includes repairing all, letting all "
        "wait, and the best choice for each component alone.",
    )

    @model_validator(mode="after")
    def _leaves_room_for_offspring(self) -> Self:
        if self.elite >= self.population:
            raise ValueError("the elite fills the population. Make it smaller")
        return self


FORECAST = TableSchema(
    "forecast",
    "The file that weather.forecast names. Hours that are not listed are fair.",
    (
        number(
            "hour", "The hour at which the row starts, from 0 to 23.", required=True, maximum=23
        ),
        text("state", "The name of a weather state."),
        number("probability", "The chance of that state in that hour.", required=True, maximum=1),
        Column(
            "feeder",
            "The feeder that the row is for. A blank means every feeder that has no "
            "rows of its own.",
        ),
    ),
)
