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
    duration_h: float = Field(gt=0, description="The mean length of a spell.")
    time_share: float | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="Its share of all hours. Default: its share of the mean durations.",
    )
    failure_share: _ShareByType = Field(
        description="The share of failures that happen in it: one number, or one for each type."
    )
    work_allowed: bool = Field(default=True, description="False if crews must stand down in it.")


class Weather(Section):
    normal_h: float = Field(gt=0, description="The mean length of a fair spell.")
    month: int = Field(ge=1, le=12, description="The month that the forecast day stands for.")
    monthly_share: list[Annotated[float, Field(ge=0, le=1)]] | None = Field(
        default=None,
        description="The share of failures in each of the 12 months. Default: by their days.",
    )
    forecast: str = Field(description="A CSV file or a workbook with the forecast table.")
    state: list[WeatherState] = Field(min_length=1, description="The kinds of bad weather.")
    method: Annotated[Literal["analytical", "monte_carlo"], ANY_CASE] = Field(
        default="analytical", description="How the forecast's rates are worked out."
    )
    samples: int = Field(default=10_000, ge=2, le=1_000_000, description="Days for monte_carlo.")
    seed: int = Field(default=1, ge=0, description="For monte_carlo.")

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
        description="A crew's cost in fair weather: one number, or one for each type."
    )
    fixed_cost: _MoneyByType = Field(description="For each repair: one number, or by type.")
    max_crew_h: float | None = Field(
        default=None, ge=0, description="Expected crew hours in bad weather on the forecast day."
    )
    seed: int = Field(default=1, ge=0, description="Of the genetic algorithm.")
    population: int = Field(default=100, ge=4, le=10_000, description="Decisions in a generation.")
    generations: int = Field(default=3000, ge=1, description="Stop after this many.")
    patience: int = Field(
        default=60, ge=0, description="Stop after this many without a gain. 0: never."
    )
    elite: int = Field(default=2, ge=0, description="The best that survive unchanged.")
    selection: Annotated[Literal["tournament", "rank"], ANY_CASE] = Field(
        default="tournament", description="How parents are picked."
    )
    crossover_rate: float = Field(
        default=0.5, ge=0, le=1, description="The chance that two parents swap a gene."
    )
    mutation_rate: float | None = Field(
        default=None, ge=0, le=1, description="The chance that a gene flips. Default: one in all."
    )
    start: Annotated[Literal["informed", "random"], ANY_CASE] = Field(
        default="informed",
        description="Informed adds the two bounds, and each component decided alone.",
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
        number("hour", "The hour's start, from 0 to 23.", required=True, maximum=23),
        text("state", "The name of a weather state."),
        number("probability", "Its chance in that hour.", required=True, maximum=1),
        Column("feeder", "Blank: every feeder that has no rows of its own."),
    ),
)
