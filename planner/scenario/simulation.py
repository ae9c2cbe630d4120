"""The [simulation] section of a scenario, and its generators and wind sites."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from planner.network.schema import TableSchema, TechnologyName, number
from planner.network.settings import ANY_CASE, Section

Distribution = Annotated[
    Literal["lognormal", "exponential", "gamma", "normal", "weibull", "fixed"], ANY_CASE
]
Technology = Annotated[TechnologyName, ANY_CASE]
_Factor = Annotated[float, Field(ge=0, le=1e9)]
_Day = Annotated[list[_Factor], Field(min_length=24, max_length=24)]
_Shapes = Annotated[Literal["flat", "built_in"], ANY_CASE]


class RepairTimes(Section):
    type: str | None = Field(
        default=None,
        description="The type of branch that this is for. Without it, this is for all other types.",
    )
    distribution: Distribution = Field(
        description="The distribution of the repair times of that type."
    )
    cv: float | None = Field(
        default=None,
        ge=0,
        le=10,
        description="The standard deviation divided by the mean. The default is repair_cv.",
    )
    mean_h: float | None = Field(
        default=None,
        gt=0,
        le=8760,
        description="The mean repair time. It replaces the model's repair_h, but only in the "
        "command simulate.",
    )


class Profile(Section):
    sector: str = Field(description="The sector that has this profile.")
    weekly: Annotated[list[_Factor], Field(min_length=52, max_length=52)] | None = Field(
        default=None, description="The relative load in each of the 52 weeks."
    )
    daily: Annotated[list[_Factor], Field(min_length=7, max_length=7)] | None = Field(
        default=None, description="The relative load on each of the 7 days, from Monday."
    )
    hourly: _Day | None = Field(
        default=None, description="The relative load in each of the 24 hours, from midnight."
    )
    file: str | None = Field(
        default=None,
        description="A file with 8,760 hourly loads under the header value. Give it in place of "
        "weekly, daily and hourly.",
    )
    cost_weekday: _Day | None = Field(
        default=None,
        description="A factor on the interruption cost for each of the 24 hours of a weekday.",
    )
    cost_weekend: _Day | None = Field(
        default=None,
        description="The same factors for Saturday and Sunday. The default is those of a weekday.",
    )

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        shapes = [shape for shape in (self.weekly, self.daily, self.hourly) if shape is not None]
        if self.file and shapes:
            raise ValueError("it has both a file and weights. Keep one of the two")
        if not all(map(any, shapes)):
            raise ValueError("all the weights are zero. Give some load")
        return self


class Dispersion(Section):
    sector: str = Field(description="The sector whose costs have this spread.")
    duration_h: list[Annotated[float, Field(gt=0)]] = Field(
        min_length=1,
        description="The lengths of interruption that the other lists refer to, from the "
        "shortest to the longest.",
    )
    power: list[float] = Field(description="The Box-Cox power at each duration.")
    mean: list[float] = Field(
        description="The mean of the transformed cost per kW at each duration."
    )
    variance: list[_Factor] = Field(
        description="The variance of the transformed cost per kW at each duration."
    )
    zero_share: list[Annotated[float, Field(ge=0, le=1)]] = Field(
        description="The share of customers who have no cost, at each duration."
    )

    @model_validator(mode="after")
    def _lists_match(self) -> Self:
        lists = (self.power, self.mean, self.variance, self.zero_share)
        if any(len(values) != len(self.duration_h) for values in lists):
            raise ValueError("the lists differ in length. Give one value for each duration")
        if self.duration_h != sorted(set(self.duration_h)):
            raise ValueError("the durations do not rise. Put them in order")
        return self


class Criterion(Section):
    name: str = Field(min_length=1, description="A supply area: city, urban, rural or a new one.")
    outage_h: float = Field(ge=0, description="The most sustained outage hours in a year.")
    momentary: int = Field(ge=0, description="The most momentary interruptions in a year.")


class Simulation(Section):
    years: int | None = Field(
        default=None,
        ge=2,
        le=1_000_000_000,
        description="The most years to simulate. The default is 10,000, or 10,000,000 if a "
        "tolerance is given.",
    )
    tolerance: float | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="The simulation stops when the standard error of EENS is this share of its "
        "mean.",
    )
    seed: int = Field(
        default=1,
        ge=0,
        description="The seed of the random numbers. The same seed gives the same result.",
    )
    distribution: Distribution = Field(
        default="lognormal", description="The distribution of the repair times."
    )
    repair_cv: float = Field(
        default=0.5,
        ge=0,
        le=10,
        description="The standard deviation of the repair times, divided by their mean. With 0, "
        "the time is fixed.",
    )
    switching_distribution: Distribution | None = Field(
        default=None,
        description="The distribution of the switching times. The default is that of the repair "
        "times.",
    )
    switching_cv: float = Field(
        default=0.5,
        ge=0,
        le=10,
        description="The standard deviation of the switching times, divided by their mean.",
    )
    repair: list[RepairTimes] = Field(default_factory=list)
    load_shapes: _Shapes = Field(
        default="flat",
        description="How load varies over the year, in sectors that have no profile.",
    )
    cost_weights: _Shapes = Field(
        default="flat",
        description="How the interruption cost varies over the day, in sectors that have no "
        "profile.",
    )
    load_basis: Annotated[Literal["average", "peak"], ANY_CASE] = Field(
        default="average",
        description="Whether a load shape is scaled so that its mean is average_kw, or so that "
        "its highest hour is peak_kw.",
    )
    load_cv: float = Field(
        default=0,
        ge=0,
        le=0.4,
        description="The uncertainty of each load, as its standard deviation divided by its mean.",
    )
    profile: list[Profile] = Field(default_factory=list)
    dispersed_cost: bool = Field(
        default=False,
        description="Whether the cost of each interruption is drawn from a distribution.",
    )
    max_cost_per_kw: float | None = Field(
        default=None,
        gt=0,
        description="The highest cost that may be drawn, in your money. The default is 1,000 of "
        "the survey's dollars for a built-in distribution, and 1,000 times the "
        "median for your own.",
    )
    dispersion: list[Dispersion] = Field(default_factory=list)
    supply_area: str | None = Field(
        default=None, description="The supply area of the loads that have none of their own."
    )
    criteria: list[Criterion] = Field(default_factory=list)


class Generator(Section):
    """Fields that are left out come from the model's row with this id, if there is one."""

    name: str = Field(min_length=1, description="A new name, or an id in the model's generators.")
    bus: str | None = Field(
        default=None,
        description="This key and those below mean the same as the columns of the table "
        "generators.",
    )
    kind: Annotated[Literal["conventional", "wind"], ANY_CASE] | None = Field(default=None)
    units: int | None = Field(default=None, ge=0, le=1_000_000)
    unit_kw: float | None = Field(default=None, ge=0, le=1e15)
    technology: Technology | None = Field(default=None)
    forced_outage_rate: float | None = Field(default=None, ge=0, le=1)
    repair_h: float | None = Field(default=None, ge=0, le=1e15)
    start_h: float | None = Field(default=None, ge=0, le=1e15)
    site: str | None = Field(default=None)
    cut_in_kmh: float | None = Field(default=None, ge=0, le=1e3)
    rated_kmh: float | None = Field(default=None, ge=0, le=1e3)
    cut_out_kmh: float | None = Field(default=None, ge=0, le=1e3)


class WindSite(Section):
    name: str = Field(
        min_length=1, description="The name by which a generator's site refers to it."
    )
    mean_kmh: float | None = Field(
        default=None, ge=0, description="The mean of the hourly wind speed."
    )
    sd_kmh: float = Field(
        default=0, ge=0, description="The standard deviation of the hourly wind speed."
    )
    ar: list[float] = Field(
        default_factory=list, description="The autoregressive coefficients of the ARMA model."
    )
    ma: list[float] = Field(
        default_factory=list,
        description="The moving-average coefficients of the ARMA model. Their terms are added.",
    )
    noise_sd: float = Field(
        default=1, ge=0, description="The standard deviation of the noise in the ARMA model."
    )
    file: str | None = Field(
        default=None,
        description="A file with hourly wind speeds in km/h under the header value. Give it in "
        "place of the other keys.",
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.model_fields_set != {"name", "file"} and (self.file or self.mean_kmh is None):
            raise ValueError("it needs one description. Give a file, or mean_kmh and coefficients")
        return self


# Wang (1998), equations 7.8 to 7.10.
WIND_SITES = (
    WindSite(
        name="north_battleford",
        mean_kmh=14.63,
        sd_kmh=9.75,
        ar=[1.7901, -0.9087, 0.0948],
        ma=[-1.0929, 0.2892],
        noise_sd=0.474762,
    ),
    WindSite(
        name="regina",
        mean_kmh=19.52,
        sd_kmh=10.99,
        ar=[0.9336, 0.4506, -0.5545, 0.111],
        ma=[-0.2033, -0.4684, 0.2301],
        noise_sd=0.409432,
    ),
    WindSite(
        name="saskatoon",
        mean_kmh=16.78,
        sd_kmh=9.23,
        ar=[1.5047, -0.6635, 0.115],
        ma=[-0.8263, 0.225],
        noise_sd=0.447423,
    ),
)
# The upper ends of the ranges in Kaipia et al. (2010).
CRITERIA = (
    Criterion(name="city", outage_h=1, momentary=0),
    Criterion(name="urban", outage_h=3, momentary=10),
    Criterion(name="rural", outage_h=6, momentary=60),
)
SERIES = TableSchema(
    "series",
    "The file that a profile or a wind site names.",
    (
        number(
            "value", "One row for each hour.", required=True, aliases=("load", "speed", "speed_kmh")
        ),
    ),
)
