"""The sections of a scenario that are about money."""

from typing import Annotated, Literal

from pydantic import Field

from planner.network.settings import ANY_CASE, Section

MAX_YEARS = 100
_CostSetName = Literal[
    "canadian-survey", "us-lbnl-2015", "au-aer-2024", "se-ei-2024", "gb-cnaim-2021"
]


class Economics(Section):
    discount_rate: float = Field(
        default=0.08, ge=0, lt=1, description="The discount rate, where 0.08 means 8% a year."
    )
    discount_basis: Annotated[Literal["real", "nominal"], ANY_CASE] = Field(
        default="real",
        description="Whether the discount rate is real, or nominal, which includes inflation.",
    )
    inflation: float = Field(
        default=0,
        gt=-0.5,
        lt=1,
        description="The inflation, where 0.02 means 2% a year. It matters for a nominal rate "
        "and for yearly budgets.",
    )
    years: int = Field(
        default=20, ge=1, le=MAX_YEARS, description="The number of years that are planned."
    )
    first_year: int | None = Field(
        default=None, ge=1900, le=3000, description="The calendar year of year 1."
    )
    currency: str = Field(
        default="", max_length=20, description="The name of your money, such as EUR, for reports."
    )
    load_growth: float = Field(
        default=0,
        gt=-1,
        le=1,
        description="The growth of the loads that have none of their own, where 0.02 means 2% a "
        "year.",
    )
    extra_growth: float = Field(
        default=0,
        ge=-0.5,
        le=0.5,
        description="This is added to the growth of every load, to test faster or slower growth.",
    )
    tariff_per_kwh: float = Field(
        default=0,
        ge=0,
        le=1e15,
        description="The revenue that the utility loses for each kWh not supplied.",
    )
    costs: Annotated[_CostSetName, ANY_CASE] = Field(
        default="canadian-survey",
        description="The interruption costs of sectors that the damage table lacks. "
        "'planner costs' describes the sets.",
    )
    damage_factor: float = Field(
        default=1,
        ge=0,
        le=1e15,
        description="All interruption costs are multiplied by this. Use it to convert the "
        "currency and the price year.",
    )
    price_factor: float = Field(
        default=1,
        ge=0,
        le=1e15,
        description="The prices of all equipment, treatments, sites and ties are multiplied by "
        "this.",
    )
    viewpoint: Annotated[Literal["society", "utility"], ANY_CASE] = Field(
        default="society",
        description="Whose costs are minimised. The utility's viewpoint leaves out the "
        "customers' interruption costs.",
    )

    @property
    def real_rate(self) -> float:
        """All amounts are in the first year's money, so this is the rate that discounts them."""
        if self.discount_basis == "real":
            return self.discount_rate
        return (self.discount_rate - self.inflation) / (1 + self.inflation)


class Incentive(Section):
    per_customer_interrupted: float = Field(
        default=0,
        ge=0,
        le=1e15,
        description="The penalty for each sustained interruption of one customer.",
    )
    per_customer_minute: float = Field(
        default=0,
        ge=0,
        le=1e15,
        description="The penalty for each minute of a sustained interruption of one customer.",
    )
    per_customer_momentary: float = Field(
        default=0,
        ge=0,
        le=1e15,
        description="The penalty for each momentary interruption of one customer.",
    )

    @property
    def applies(self) -> bool:
        return any(self.model_dump().values())
