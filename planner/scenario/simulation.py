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
    type: str | None = Field(default=None, description="A type of branch. Default: all others.")
    distribution: Distribution = Field(description="Of its repair times.")
    cv: float | None = Field(default=None, ge=0, le=10, description="Default: repair_cv.")
    mean_h: float | None = Field(
        default=None, gt=0, le=8760, description="Replaces the model's repair_h, in simulate only."
    )


class Profile(Section):
    sector: str = Field(description="Whose load and cost it shapes.")
    weekly: Annotated[list[_Factor], Field(min_length=52, max_length=52)] | None = Field(
        default=None, description="52 weights, on any scale."
    )
    daily: Annotated[list[_Factor], Field(min_length=7, max_length=7)] | None = Field(
        default=None, description="7 weights, from Monday."
    )
    hourly: _Day | None = Field(default=None, description="24 weights, from midnight.")
    file: str | None = Field(
        default=None, description="Instead of those three: 8,760 rows under the header value."
    )
    cost_weekday: _Day | None = Field(default=None, description="24 factors on the damage.")
    cost_weekend: _Day | None = Field(default=None, description="Default: as on weekdays.")

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        shapes = [shape for shape in (self.weekly, self.daily, self.hourly) if shape is not None]
        if self.file and shapes:
            raise ValueError("it has both a file and weights. Keep one of the two")
        if not all(map(any, shapes)):
            raise ValueError("all the weights are zero. Give some load")
        return self


class Dispersion(Section):
    sector: str = Field(description="Whose cost it describes.")
    duration_h: list[Annotated[float, Field(gt=0)]] = Field(min_length=1, description="Rising.")
    power: list[float] = Field(description="The Box-Cox power at each duration.")
    mean: list[float] = Field(description="Of the transformed cost per kW.")
    variance: list[_Factor] = Field(description="Of the transformed cost per kW.")
    zero_share: list[Annotated[float, Field(ge=0, le=1)]] = Field(description="With no cost.")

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
        description="Stop after this many. Default: 10,000, or 10,000,000 with a tolerance.",
    )
    tolerance: float | None = Field(
        default=None, gt=0, lt=1, description="Stop at this standard error of EENS over its mean."
    )
    seed: int = Field(default=1, ge=0, description="One seed gives one result.")
    distribution: Distribution = Field(default="lognormal", description="Of repair times.")
    repair_cv: float = Field(
        default=0.5, ge=0, le=10, description="Standard deviation over mean. 0 is a fixed time."
    )
    switching_distribution: Distribution | None = Field(
        default=None, description="Default: the same as distribution."
    )
    switching_cv: float = Field(default=0.5, ge=0, le=10, description="Likewise, for switching.")
    repair: list[RepairTimes] = Field(default_factory=list)
    load_shapes: _Shapes = Field(default="flat", description="For sectors with no profile.")
    cost_weights: _Shapes = Field(default="flat", description="For sectors with no profile.")
    load_basis: Annotated[Literal["average", "peak"], ANY_CASE] = Field(
        default="average", description="Whether a shape's mean is average_kw, or its top peak_kw."
    )
    load_cv: float = Field(default=0, ge=0, le=0.4, description="The uncertainty of each load.")
    profile: list[Profile] = Field(default_factory=list)
    dispersed_cost: bool = Field(default=False, description="Draw each cost from a distribution.")
    max_cost_per_kw: float | None = Field(
        default=None,
        gt=0,
        description="The cap on such a draw, in your money. Default: 1,000 of the survey's dollars "
        "for a built-in law, and 1,000 times the median for your own.",
    )
    dispersion: list[Dispersion] = Field(default_factory=list)
    supply_area: str | None = Field(default=None, description="For loads that name none.")
    criteria: list[Criterion] = Field(default_factory=list)


class Generator(Section):
    """Fields that are left out come from the model's row with this id, if there is one."""

    name: str = Field(min_length=1, description="A new name, or an id in the model's generators.")
    bus: str | None = Field(default=None, description="As in the generators table.")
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
    name: str = Field(min_length=1, description="For a generator's site.")
    mean_kmh: float | None = Field(default=None, ge=0, description="Of the hourly wind speed.")
    sd_kmh: float = Field(default=0, ge=0, description="Its standard deviation.")
    ar: list[float] = Field(default_factory=list, description="Factors on earlier values.")
    ma: list[float] = Field(default_factory=list, description="Factors on earlier noise, added.")
    noise_sd: float = Field(default=1, ge=0, description="Of the noise.")
    file: str | None = Field(
        default=None, description="Instead of the others: hourly km/h under the header value."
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
