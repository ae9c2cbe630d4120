"""The mapping file, which says which layer and column is what."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from planner.errors import Findings
from planner.inputs.scenario_files import Layers, read_toml
from planner.inputs.sections import validate
from planner.network.settings import Section, inner_section
from planner.network.units import spellings

_Plain = str | float | bool


class Lookup(Section):
    layer: str = Field(description="Another layer, such as a table of conductors.")
    key: str = Field(description="Its column that holds the same codes.")
    column: str = Field(description="Its column that holds the value.")


class Value(Section):
    """Where a quantity comes from. A plain text names a column, and a plain number is the value."""

    column: str | None = Field(
        default=None, description="With a *, as in KWH_*, all matching columns are added up."
    )
    lookup: Lookup | None = Field(default=None, description="Takes the value from another layer.")
    codes: dict[str, _Plain] = Field(
        default_factory=dict, description="What each code means. A * stands for any characters."
    )
    value: _Plain | None = Field(
        default=None, description="For all rows, or for those with a blank or an unlisted code."
    )
    factor: float = Field(default=1, description="Numbers are multiplied by this.")

    @model_validator(mode="after")
    def _has_an_origin(self) -> Self:
        if self.column is None and (self.value is None or self.codes or self.lookup):
            raise ValueError("it names no column. Give a column, or only a value")
        return self


def _spelt_out(given: object) -> object:
    return (
        given if isinstance(given, dict) else {"column" if type(given) is str else "value": given}
    )


_Given = Annotated[Value | None, BeforeValidator(_spelt_out)]


def _key(meaning: str) -> Any:
    return Field(default=None, description=meaning)


class Role(Section):
    layer: str = Field(description="The name of the layer.")
    where: dict[str, _Plain | list[_Plain]] = Field(
        default_factory=dict, description="Only rows with these values in these columns are read."
    )
    id: _Given = _key("The name of each row. By default, the layer's name and the row's number.")


class Lines(Role):
    from_bus: _Given = _key("The bus at one end. Without it, the geometry connects the line.")
    to_bus: _Given = _key("The bus at the other end.")
    length_km: _Given = _key("The length. Without it, the length is measured from the geometry.")
    type: _Given = _key("Either overhead or cable. The default is overhead.")
    feeder: _Given = _key("The feeder under which the line is reported.")
    failure_rate: _Given = _key("Permanent faults a year on the whole line.")
    repair_h: _Given = _key("The repair time.")
    r_ohm_per_km: _Given = _key("The resistance, for the check of transfers.")
    x_ohm_per_km: _Given = _key("The reactance, for the check of transfers.")
    rating_a: _Given = _key("The current that the line can carry.")


class Devices(Role):
    from_bus: _Given = _key("The bus on one side. Without it, the device's point places it.")
    to_bus: _Given = _key("The bus on the other side.")
    kind: _Given = _key(
        "It is breaker, recloser, fuse, switch or regulator. The word ignore leaves the row out."
    )
    open: _Given = _key("Whether it is normally open. The default is no.")
    switching_h: _Given = _key("The time until it has been operated.")


class Transformers(Role):
    bus: _Given = _key("The bus that supplies it. Without it, the transformer's point places it.")
    fused: _Given = _key("Whether it has a fuse of its own.")


class Customers(Role):
    transformer: _Given = _key("The id of the transformer that supplies the customer.")
    bus: _Given = _key(
        "The bus that supplies the customer. With no bus and no transformer, the "
        "customer goes to the nearest transformer."
    )
    count: _Given = _key("The number of customers in the row. The default is 1.")
    sector: _Given = _key("The sector, such as residential.")
    energy_kwh: _Given = _key("The energy over the mapping's hours, which gives the average load.")
    average_kw: _Given = _key("The average load, instead of the energy.")
    peak_kw: _Given = _key("The peak load. By default, the average over the load_factor.")
    interruptions: _Given = _key("Each customer's recorded interruptions in a year.")
    outage_h: _Given = _key("Each customer's recorded outage time in a year.")


class Sources(Role):
    bus: _Given = _key("The bus that it feeds. Without it, the source's point or area places it.")
    feeder: _Given = _key("The name of the feeder that starts there.")
    voltage_kv: _Given = _key("The line-to-line voltage.")
    voltage_pu: _Given = _key("The voltage that it holds.")


class Mapping(Section):
    tolerance_m: float = Field(
        default=0.5, gt=0, le=100, description="Things this near to each other are connected."
    )
    reach_m: float = Field(
        default=50, ge=0, description="A transformer or a source may stand this far from its line."
    )
    service_m: float = Field(
        default=500, ge=0, description="A customer's point may be this far from a transformer."
    )
    crs: str | None = Field(
        default=None,
        description="The coordinate system of layers that state none, such as EPSG:31982. For a "
        "local grid, write metres or feet.",
    )
    hours: float = Field(default=8760, gt=0, description="The hours that the energy covers.")
    load_factor: float = Field(
        default=0.6, gt=0, le=1, description="Average over peak load, where only one is given."
    )
    lines: list[Lines] = Field(min_length=1, description="Write [[lines]] for each layer of lines.")
    devices: list[Devices] = Field(default_factory=list)
    transformers: list[Transformers] = Field(default_factory=list)
    customers: list[Customers] = Field(
        min_length=1, description="Write [[customers]] for each layer that holds load."
    )
    sources: list[Sources] = Field(
        min_length=1, description="Write [[sources]] for the layer of substations or feeder heads."
    )


def read_mapping(path: Path, findings: Findings) -> Mapping:
    return mapping_of(read_toml(path, findings), str(path), findings)


def mapping_of(keys: dict[str, Any], file: str, findings: Findings) -> Mapping:
    locate, keys = Layers(origin={(): file}).locate, dict(keys)
    for name, blocks in keys.items():
        role = inner_section(Mapping, name)
        if role and isinstance(blocks, list) and all(isinstance(each, dict) for each in blocks):
            keys[name] = [_in_own_units(each, role) for each in blocks]
    mapping = validate(keys, Mapping, locate, findings)
    findings.raise_errors()
    assert mapping is not None
    return mapping


def _in_own_units(block: dict[str, Any], role: type[Section]) -> dict[str, Any]:
    """A key such as length_m becomes length_km, with a factor. A second one is refused later."""
    block = dict(block)
    for name in role.model_fields:
        for spelling, factor in spellings(name).items():
            if spelling in block and name not in block:
                value: Any = _spelt_out(block.pop(spelling))
                own = value.get("factor", 1)
                block[name] = value | {"factor": own * factor if type(own) in (int, float) else own}
    return block
