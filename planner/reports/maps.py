"""A result as layers for a GIS: purchases, treated branches, and loads with their indices."""

import json
import logging
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.diagrams import Diagram
from planner.errors import InputError, Problem, needs_extra
from planner.network.model import Network
from planner.network.table import positions, split_list
from planner.results import Result, plain
from planner.words import counted

# One point, the points of a line, or None; and the feature's attributes.
Feature = tuple[Floats | Sequence[float] | None, Mapping[str, Any]]
_MARK = "Written by Feeder Planner"
_START = f'{{"type": "FeatureCollection", "description": "{_MARK}"'
_DEGREES = "EPSG:4326"
_FIGURES = ("rank", "length_km", "capital", "annual_cost", "saving", "benefit_cost_ratio")
_PURCHASE_SHEETS = ("devices", "treatments", "schedule", "chosen", "plan")


def write_geojson(result: Result, path: Path) -> None:
    """In degrees, as the format demands. One file holds all layers, told apart by `layer`."""
    layers, crs = _layers(result, path)
    features = [
        (shape, {"layer": name, **about}) for name in layers for shape, about in layers[name]
    ]
    if crs not in ("", _DEGREES):
        with needs_extra("gis", "a map in another coordinate system", path.name):
            import pyproj
        try:
            change = pyproj.Transformer.from_crs(crs, _DEGREES, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise _unknown(crs) from None
        features = [
            (
                None
                if shape is None
                else np.array(change.transform(*np.transpose(shape).tolist())).T.round(8),
                about,
            )
            for shape, about in features
        ]
    write_features(features, path)


def write_features(features: Iterable[Feature], path: Path) -> None:
    def geometry(shape: Floats) -> dict[str, object]:
        return {"type": "Point" if shape.ndim == 1 else "LineString", "coordinates": shape.tolist()}

    rows = (
        {
            "type": "Feature",
            "geometry": None if shape is None else geometry(np.asarray(shape)),
            "properties": plain(about),
        }
        for shape, about in features
    )
    text = ",\n".join(json.dumps(row, ensure_ascii=False, allow_nan=False) for row in rows)
    path.write_text(f'{_START}, "features": [\n{text}\n]}}\n', encoding="utf-8")


def write_geopackage(result: Result, path: Path) -> None:
    """In the model's own coordinate system."""
    with needs_extra("gis", "a GeoPackage", path.name):
        import pyogrio
        import shapely

    layers, crs = _layers(result, path)
    for name, features in layers.items():
        table = pd.DataFrame([about for _, about in features])
        kind = "Point" if name in ("purchases", "loads") else "LineString"
        shapes = [None if shape is None else getattr(shapely, kind)(shape) for shape, _ in features]
        columns = [
            table[x].to_numpy(None if table[x].dtype.kind in "ifb" else object) for x in table
        ]
        try:
            pyogrio.raw.write(
                path,
                shapely.to_wkb(np.array(shapes, dtype=object)),
                columns,
                list(table),
                layer=name,
                driver="GPKG",
                layer_options={"DESCRIPTION": _MARK},
                geometry_type=kind,
                crs=crs or 'LOCAL_CS["unknown"]',
            )
        except pyogrio.errors.CRSError:
            raise _unknown(crs) from None
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise OSError(str(error)) from None


def is_own_map(path: Path) -> bool:
    """Whether a result wrote it. Any other map may be the utility's own data."""
    if path.suffix.lower() == ".geojson":
        with path.open("rb") as file:
            return file.read(len(_START)) == _START.encode()
    try:
        with closing(
            sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)
        ) as book:
            return {row[0] for row in book.execute("SELECT description FROM gpkg_contents")} == {
                _MARK
            }
    except sqlite3.Error:
        return False


def _unknown(crs: str) -> InputError:
    fix = "Give a code such as EPSG:31982."
    return InputError(Problem("unknown coordinate system", fix, key="settings.crs", values=(crs,)))


def _layers(result: Result, path: Path) -> tuple[dict[str, list[Feature]], str]:
    diagram, tables = result.diagram(), {x.name: x.table for x in result.report().sheets}
    if diagram is None:
        raise InputError(
            Problem("this result has no network to map", "Use .xlsx or .html.", path.name)
        )
    network, places = diagram.network, _Places(diagram.network)
    purchases = list(_purchases(diagram, tables, places))
    layers: dict[str, list[Feature]] = {
        "purchases": [each for each in purchases if each[1]["kind"] != "treatment"],
        "treatments": [each for each in purchases if each[1]["kind"] == "treatment"],
        "marked": [
            (places.line(name), {"branch": name, "marked": diagram.highlighted_as})
            for name in sorted(diagram.highlighted)
        ],
        "loads": list(_loads(network, tables.get("loads"), places)),
    }
    warn, crs = logging.getLogger("planner").warning, network.settings.crs
    if unplaced := sum(shape is None for each in layers.values() for shape, _ in each):
        lacking = counted(unplaced, "feature has", "features have")
        warn(f"In {path.name}, {lacking} no place. Give x and y in the table buses.")
    elif not crs:
        warn(f"{path.name} has the model's x and y as they are. Give the setting crs to place it.")
    return {name: each for name, each in layers.items() if each}, crs


class _Places:
    def __init__(self, network: Network) -> None:
        buses, self.branches = network.buses, network.branches
        points = np.column_stack([buses["x"], buses["y"]])
        self._point = {
            x: point
            for x, point in zip(buses["id"], points, strict=True)
            if not np.isnan(point.sum())
        }
        self.row = {name: row for row, name in enumerate(self.branches["id"])}

    def point(self, *buses: str) -> Floats | None:
        known = [self._point[bus] for bus in buses if bus in self._point]
        return np.mean(known, axis=0) if known else None

    def line(self, branch: str) -> Floats | None:
        row = self.row[branch]
        one, other = (self.point(self.branches[end][row]) for end in ("from", "to"))
        if one is None or other is None:
            return None
        try:
            bends = np.array(
                [x.split() for x in split_list(self.branches["path"][row])], np.float64
            )
            return np.vstack([one, bends.reshape(len(bends), 2), other])
        except ValueError:
            # The column may be the user's own, with something else in it.
            return np.vstack([one, other])


def _purchases(
    diagram: Diagram, tables: Mapping[str, pd.DataFrame], places: _Places
) -> Iterator[Feature]:
    figures: dict[tuple[object, ...], dict[str, object]] = {}
    for name in reversed([name for name in _PURCHASE_SHEETS if name in tables]):
        for row in tables[name].to_dict("records"):
            key = (
                row.get("treatment") or row.get("equipment"),
                *(row.get(x, "") for x in ("branch", "bus", "tie")),
            )
            figures[key] = {figure: row[figure] for figure in _FIGURES if figure in row}
    ties = diagram.network.ties
    tie_ends = dict(zip(ties["id"], zip(ties["from"], ties["to"], strict=True), strict=True))
    for each in diagram.proposals:
        about: dict[str, object] = {
            x: getattr(each, x) for x in ("equipment", "kind", "branch", "bus", "tie")
        }
        about["gis_id"] = (
            each.tie or places.branches["gis_id"][places.row[each.branch]] or each.branch
        )
        about |= {name: value for name in ("year", "plans") if (value := getattr(each, name))}
        about |= figures.get((each.equipment, each.branch, each.bus, each.tie), {})
        if each.kind == "treatment":
            yield places.line(each.branch), about | {"treatment": each.equipment}
        else:
            yield places.point(*tie_ends.get(each.tie, [each.bus])), about


def _loads(network: Network, table: pd.DataFrame | None, places: _Places) -> Iterator[Feature]:
    loads = network.loads
    if table is None or "id" not in table:
        table = pd.DataFrame(
            {name: loads[name] for name in ("id", "sector", "customers", "average_kw")}
        )
    rows = positions(table["id"].to_numpy(), loads["id"])
    for row, about in zip(rows.tolist(), table.to_dict("records"), strict=True):
        own = {
            "id": about["id"],
            "gis_id": loads["gis_id"][row] or about["id"],
            "bus": loads["bus"][row],
        }
        yield (
            places.point(loads["bus"][row]),
            own | {str(name): value for name, value in about.items()},
        )
