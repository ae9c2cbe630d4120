"""The [place] and [plan] sections of a scenario: budgets, rules and limits on indices."""

from typing import Annotated

from pydantic import Discriminator, Field, Tag, field_validator

from planner.network.settings import ONE_FOR_ALL, PER_NAME, Section

_Amount = Annotated[float, Field(ge=0)]
_ByYear = Annotated[
    Annotated[_Amount, Tag(ONE_FOR_ALL)] | Annotated[list[_Amount], Tag(PER_NAME)],
    Discriminator(lambda value: PER_NAME if isinstance(value, list) else ONE_FOR_ALL),
]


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
