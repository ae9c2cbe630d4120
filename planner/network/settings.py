"""The settings of a model, and the base of every frozen section of a scenario."""

from typing import Annotated, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

# The two forms of a key that takes one value, or a table of values by name.
ONE_FOR_ALL, PER_NAME = "<one for all>", "<per name>"
# A choice among words may be typed in any case.
ANY_CASE = BeforeValidator(lambda word: word.lower() if isinstance(word, str) else word)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


def inner_section(section: type[Section] | None, key: str) -> type[Section] | None:
    """The section that a key holds, alone or in an array."""
    if section is None or key not in section.model_fields:
        return None
    annotation = section.model_fields[key].annotation
    for kind in (annotation, *get_args(annotation)):
        if isinstance(kind, type) and not get_args(kind) and issubclass(kind, Section):
            return kind
    return None


class Settings(Section):
    format: int = Field(
        default=1,
        ge=1,
        description="The version of the model format. A model of a newer format is refused.",
    )
    switching_h: float = Field(
        default=1,
        ge=0,
        le=8760,
        description="The switching time of the devices, ties and equipment that have none of "
        "their own.",
    )
    remote_within_h: float = Field(
        default=0.25,
        ge=0,
        description="Switching that takes longer than this is done by a crew, which must first "
        "find the fault. See the column locate_h.",
    )
    failure_factor: float = Field(
        default=1,
        ge=0,
        le=1e6,
        description="The permanent and temporary fault rates of every branch are multiplied by "
        "this.",
    )
    overall_failure_factor: float = Field(
        default=1,
        ge=0,
        le=1e6,
        description="All failure rates are multiplied by this, including those of sources, ties "
        "and common failures.",
    )
    sustained_after_s: float = Field(
        default=300,
        ge=0,
        description="A longer interruption is sustained, and a shorter one is momentary. IEEE "
        "1366 uses 300 seconds, and EN 50160 uses 180.",
    )
    ride_through_s: float = Field(
        default=0.02, ge=0, description="Customers do not notice an interruption up to this length."
    )
    interpolation: Annotated[Literal["loglog", "linear", "quadratic"], ANY_CASE] = Field(
        default="loglog", description="How damage is read between the points of its table."
    )
    pricing: Annotated[Literal["per_event", "mean_duration"], ANY_CASE] = Field(
        default="per_event",
        description="Whether each interruption is priced at its own length, or at the mean "
        "length for its load.",
    )
    cut_order: int = Field(
        default=1,
        ge=1,
        le=3,
        description="The most components that may be out at once. With 2 or 3, overlapping "
        "outages are added.",
    )
    fuse_saving: bool = Field(
        default=False, description="Whether a recloser clears temporary faults beyond a fuse."
    )
    reclose_s: float = Field(
        default=5,
        ge=0,
        le=3600,
        description="How long the loads are without supply while a recloser clears a temporary "
        "fault.",
    )
    transfer_load: float = Field(
        default=1, ge=0, description="The share of peak load that a transfer must be able to carry."
    )
    transfer_check: bool = Field(
        default=False, description="Whether a transfer counts only if a load flow allows it."
    )
    voltage_check: bool = Field(
        default=True, description="If false, transfer_check looks at thermal ratings alone."
    )
    min_voltage_pu: float = Field(
        default=0.9, gt=0, le=1, description="The lowest voltage that transfer_check allows."
    )
    max_voltage_pu: float = Field(
        default=1.1, ge=1, description="The highest voltage that transfer_check allows."
    )
    max_loading: float = Field(
        default=1,
        gt=0,
        description="The highest load that transfer_check allows on a branch, as a share of its "
        "rating.",
    )
    power_factor: float = Field(
        default=0.95,
        gt=0,
        le=1,
        description="The power factor that transfer_check takes for loads that have none.",
    )
    crs: str = Field(
        default="",
        description="The coordinate system of x and y in the table buses, such as EPSG:31982.",
    )
    decimal_mark: Literal["auto", "point", "comma"] = Field(
        default="auto",
        description="The decimal mark of your numbers. Give it if a number such as 1,234 could "
        "be read in two ways.",
    )
    encoding: str = Field(
        default="auto",
        description="The code page of CSV files that are not Unicode, such as cp1250.",
    )
