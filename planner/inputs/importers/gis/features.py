"""The lines, devices, transformers, customers and sources that a mapping finds, as five tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely

from planner.arrays import Array, Floats
from planner.errors import Findings, InputError, Problem
from planner.inputs.importers.gis import mapping as roles
from planner.inputs.importers.gis.columns import Block
from planner.inputs.importers.gis.layers import Layers
from planner.inputs.importers.gis.plane import Plane
from planner.network.schema import DEVICE_KINDS, MAX_BRANCHES
from planner.words import counted, listing

_TEXTS = ("from_bus", "to_bus", "bus", "feeder", "transformer", "sector")
_CHOICES = {
    "type": (("overhead", "cable"), "overhead"),
    "kind": ((*DEVICE_KINDS, "regulator", "ignore"), ""),
}
_LINE_SHAPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


@dataclass
class Features:
    """Each table has the keys of its role as columns, and a `shape` in metres.

    `gis_id` is the user's id. `id` is the same, unless it was taken. All but lines have `x`, `y`.
    """

    lines: pd.DataFrame
    devices: pd.DataFrame
    transformers: pd.DataFrame
    customers: pd.DataFrame
    sources: pd.DataFrame
    plane: Plane
    notes: list[str]
    # What a planner should look at: its kind, the id, a remark, and its place.
    doubts: list[tuple[str, str, str, float, float]] = field(default_factory=list)

    def doubt(
        self, kind: str, name: str, point: Sequence[float] | Floats, remark: str = ""
    ) -> None:
        self.doubts.append((kind, name, remark, float(point[0]), float(point[1])))


def read_features(layers: Layers, mapping: roles.Mapping, findings: Findings) -> Features:
    first = Block(mapping.lines[0], layers, findings).layer
    plane, notes, taken = Plane(first, mapping.crs, layers.file), list[str](), set[str]()

    def table(given: Sequence[roles.Role], role: type[roles.Role]) -> pd.DataFrame:
        blocks = [Block(each, layers, findings) for each in given]
        for block in blocks:
            if left := len(block.layer.table) - len(block):
                wanted = " and ".join(f"{k} is {v}" for k, v in block.role.where.items())
                rows = f"{counted(left, 'row')} of {block.layer.name}"
                notes.append(f"Left out: {rows}. Only those were read where {wanted}.")
        columns = {
            name: np.concatenate([read(block) for block in blocks] or [np.zeros(0, dtype=object)])
            for name, read in _readers(role, plane).items()
        }
        found = pd.DataFrame({name: pd.Series(x, dtype=x.dtype) for name, x in columns.items()})
        if role is not roles.Lines:
            middle = shapely.centroid(columns["shape"])
            middle[shapely.is_empty(middle)] = None
            found = found.assign(x=shapely.get_x(middle), y=shapely.get_y(middle))
        if role is not roles.Customers:
            found["id"] = _unique(columns["gis_id"], taken, notes)
        return found

    lines = table(mapping.lines, roles.Lines)
    if len(lines) > MAX_BRANCHES:
        message = f"there are more than {MAX_BRANCHES:,} lines"
        raise InputError(Problem(message, "Select a part of them with where.", layers.file))
    devices = table(mapping.devices, roles.Devices)
    features = Features(
        lines,
        devices[devices["kind"] != "ignore"].reset_index(drop=True),
        table(mapping.transformers, roles.Transformers),
        table(mapping.customers, roles.Customers),
        table(mapping.sources, roles.Sources),
        plane,
        notes,
    )
    _check_lines(lines, layers.file, findings)
    findings.raise_errors()
    return features


def _readers(role: type[roles.Role], plane: Plane) -> dict[str, Callable[[Block], Array]]:
    def reader(key: str) -> Callable[[Block], Array]:
        if key in _CHOICES:
            return lambda block: block.choices(key, *_CHOICES[key])
        if key in ("open", "fused"):
            return lambda block: block.flags(key)
        return lambda block: block.texts(key) if key in _TEXTS else block.numbers(key)

    keys = [key for key in role.model_fields if key not in roles.Role.model_fields]
    return {
        "gis_id": Block.ids,
        "shape": lambda block: plane.flattened(block.layer)[block.rows],
        **{key: reader(key) for key in keys},
    }


def _unique(ids: Array, taken: set[str], notes: list[str]) -> "pd.Series[str]":
    own, changed, repeats = [], [], dict[str, int]()
    for first in ids.tolist():
        name = first
        while name in taken:
            repeats[first] = repeats.get(first, 1) + 1
            name = f"{first} ({repeats[first]})"
        changed += [name] * (name != first)
        taken.add(name)
        own.append(name)
    if changed:
        notes.append(f"Some ids are used more than once, and got a number: {listing(changed, 5)}.")
    return pd.Series(own, dtype=object)


def _check_lines(lines: pd.DataFrame, file: str, findings: Findings) -> None:
    shapes = lines["shape"].to_numpy().copy()
    shapes[~np.isin(shapely.get_type_id(shapes), _LINE_SHAPES) | shapely.is_empty(shapes)] = None
    lines["shape"], undrawn = shapes, shapely.is_missing(shapes)
    for wrong, lack in (
        ((lines["from_bus"] == "") | (lines["to_bus"] == ""), "the names of both their buses"),
        (lines["length_km"].isna(), "a length"),
    ):
        if ids := tuple(lines["gis_id"][wrong & undrawn]):
            message = f"these lines have neither a line geometry nor {lack}"
            fix = "Correct them, or leave them out with where."
            findings.errors.append(Problem(message, fix, file, values=ids))
    if not len(lines) and not findings.errors:
        findings.errors.append(
            Problem("there are no lines", "Check the mapping's [[lines]].", file)
        )
