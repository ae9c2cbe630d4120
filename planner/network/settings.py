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
    format: int = Field(default=1, ge=1, description="The model format. A newer one is refused.")
    switching_h: float = Field(
        default=1, ge=0, le=8760, description="For devices, ties and equipment that give none."
    )
    remote_within_h: float = Field(
        default=0.25,
        ge=0,
        description="A later restoration is a crew's work, and waits for the branch's locate_h.",
    )
    failure_factor: float = Field(
        default=1, ge=0, le=1e6, description="On every branch's permanent and temporary rates."
    )
    overall_failure_factor: float = Field(
        default=1,
        ge=0,
        le=1e6,
        description="A further factor on those, and on sources, ties and common failures.",
    )
    sustained_after_s: float = Field(
        default=300,
        ge=0,
        description="Longer interruptions are sustained: IEEE 1366. EN 50160 uses 180.",
    )
    ride_through_s: float = Field(
        default=0.02, ge=0, description="Interruptions up to this length are not seen."
    )
    interpolation: Annotated[Literal["loglog", "linear", "quadratic"], ANY_CASE] = Field(
        default="loglog", description="How damage is read between the points of its table."
    )
    pricing: Annotated[Literal["per_event", "mean_duration"], ANY_CASE] = Field(
        default="per_event",
        description="Price each interruption, or each load's mean interruption.",
    )
    cut_order: int = Field(default=1, ge=1, le=3, description="2 or 3 adds overlapping outages.")
    fuse_saving: bool = Field(
        default=False, description="Whether a recloser clears temporary faults beyond a fuse."
    )
    reclose_s: float = Field(
        default=5, ge=0, le=3600, description="How long a reclosing leaves loads out."
    )
    transfer_load: float = Field(
        default=1, ge=0, description="The share of peak load that a transfer must be able to carry."
    )
    transfer_check: bool = Field(
        default=False, description="Count a transfer only if a load flow allows it."
    )
    voltage_check: bool = Field(
        default=True, description="If false, transfer_check looks at thermal ratings alone."
    )
    min_voltage_pu: float = Field(default=0.9, gt=0, le=1, description="For transfer_check.")
    max_voltage_pu: float = Field(default=1.1, ge=1, description="For transfer_check.")
    max_loading: float = Field(default=1, gt=0, description="For transfer_check.")
    power_factor: float = Field(default=0.95, gt=0, le=1, description="For transfer_check.")
    crs: str = Field(
        default="",
        description="The coordinate system of x and y in the table buses, such as EPSG:31982.",
    )
    decimal_mark: Literal["auto", "point", "comma"] = Field(
        default="auto", description="Settles whether 1,234 is a thousand or about one."
    )
    encoding: str = Field(
        default="auto",
        description="The code page of CSV files that are not Unicode, such as cp1250.",
    )
