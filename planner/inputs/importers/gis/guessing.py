"""A draft mapping for an unknown file, from the names of its layers and columns."""

import json
import re

import shapely

from planner.inputs.importers.gis import mapping as roles
from planner.inputs.importers.gis.columns import as_code
from planner.inputs.importers.gis.layers import Layer, Layers
from planner.words import counted, listing

_ROLES: dict[str, tuple[type[roles.Role], str]] = {
    "sources": (roles.Sources, r"sub.?st|source|supply|feeder|busbar"),
    "transformers": (roles.Transformers, r"trans|trafo|xfmr|\btx"),
    "customers": (roles.Customers, r"custom|consum|meter|load|service|premise"),
    "devices": (roles.Devices, r"switch|fuse|reclos|breaker|device|protect|cutout|isolat"),
}
_COLUMNS = {
    "id": r"(.*_)?(id|code|name)|facilityid|assetid",
    "from_bus": r"(from|start)_?(bus|node).*|(bus|node)_?1|fromid",
    "to_bus": r"(to|end)_?(bus|node).*|(bus|node)_?2|toid",
    "bus": r"(bus|node)(_?id)?",
    "feeder": r"(feeder|circuit).*",
    "kind": r"(.*_)?(kind|type)",
    "open": r".*(open|state|status|position).*",
    "transformer": r"(trans|trafo|xfmr|tx).*",
    "sector": r"sector|class.*|tariff",
    "energy_kwh": r".*kwh.*",
    "count": r"(n_?|num_?)?cust.*s",
}
_CODED, _MOST_CODES = ("kind", "open", "sector", "type"), 12
_SHAPES = ("points", "lines", "areas")


def described(layers: Layers) -> list[str]:
    return [f"{name} ({_contents(layers[name])})" for name in layers.names]


def draft_mapping(layers: Layers) -> str:
    lines = [
        "# Which layer and column is what. These are guesses: check each, and remove the # from",
        "# the keys that you need. A quantity may name a column, or translate its codes:",
        '#   kind = { column = "TYPE", codes = { CB = "breaker", FU = "fuse" }, value = "switch" }',
        '# A value alone holds for all rows: kind = { value = "fuse" }. Change a unit by its',
        '# suffix: length_m = "LENGTH". To read only some rows: where = { STATUS = "ACTIVE" }',
        "",
        "tolerance_m = 0.5  # things this near to each other are connected",
    ]
    for name in layers.names:
        layer = layers[name]
        columns = json.dumps(listing([str(each) for each in layer.table], 60), ensure_ascii=False)
        lines += ["", f"# {_contents(layer)}, with the columns {columns[1:-1]}"]
        lines += _block(name, layer)
    return "\n".join(lines) + "\n"


def _dimension(layer: Layer) -> int:
    return (
        -1
        if layer.geometry is None
        else int(shapely.get_dimensions(layer.geometry).max(initial=-1))
    )


def _contents(layer: Layer) -> str:
    return counted(len(layer.table), (*_SHAPES, "rows")[_dimension(layer)][:-1])


def _block(name: str, layer: Layer) -> list[str]:
    quoted = json.dumps(name, ensure_ascii=False)
    named = (key for key, (_, words) in _ROLES.items() if re.search(words, name.lower()))
    if not (key := "lines" if _dimension(layer) == 1 else next(named, "")):
        return [f"# The layer {quoted} is not used. To use it, write a block like the others."]
    role, lines = _ROLES.get(key, (roles.Lines, ""))[0], [f"[[{key}]]", f"layer = {quoted}"]
    for field, about in role.model_fields.items():
        if field in ("layer", "where"):
            continue
        alike = (
            str(x) for x in layer.table if re.fullmatch(_COLUMNS.get(field, field), str(x).lower())
        )
        value = json.dumps(column := next(alike, ""), ensure_ascii=False)
        if column and field in _CODED:
            codes = sorted(set(map(as_code, layer.table[column])))[:_MOST_CODES]
            pairs = ", ".join(
                f"{json.dumps(code, ensure_ascii=False)} = {json.dumps(code)}" for code in codes
            )
            value = f"{{ column = {value}, codes = {{ {pairs} }} }}"
        lines.append(f"{'# ' * (not column)}{field} = {value}  # {about.description}")
    return lines
