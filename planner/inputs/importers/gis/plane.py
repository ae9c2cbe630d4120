"""One flat map in metres for all the layers, whatever their coordinate systems."""

import numpy as np
import pyproj
import shapely

from planner.arrays import Array, Floats, sum_by
from planner.errors import InputError, Problem
from planner.inputs.importers.gis.layers import Layer

_LOCAL_GRIDS = {"metres": 1.0, "meters": 1.0, "feet": 0.3048}
_FIX = 'Give it in the mapping, such as crs = "EPSG:31982". For a local grid, write crs = "metres".'


class Plane:
    """It touches the earth at the middle of the `first` layer, whose system the model keeps."""

    def __init__(self, first: Layer, usual_crs: str | None, file: str) -> None:
        self._usual, self._file, self._metres = usual_crs, file, 1.0
        self._own: pyproj.CRS | None = None
        points = (
            np.zeros((0, 2)) if first.geometry is None else shapely.get_coordinates(first.geometry)
        )
        if not first.crs and (usual_crs or "").lower() in _LOCAL_GRIDS:
            self._metres = _LOCAL_GRIDS[str(usual_crs).lower()]
        elif len(points):
            self._own = own = self._crs_of(first)
            to_degrees = pyproj.Transformer.from_crs(own, "EPSG:4326", always_xy=True)
            east, north = to_degrees.transform(*np.median(points, axis=0))
            if not (abs(east) <= 360 and abs(north) <= 90):
                raise self._misfit(first)
            self._flat = pyproj.CRS(proj="aeqd", lon_0=east, lat_0=north, datum="WGS84")

    @property
    def crs(self) -> str:
        """As the model's setting."""
        if self._own is None:
            return ""
        authority = self._own.to_authority()
        if authority == ("OGC", "CRS84"):
            return "EPSG:4326"
        return ":".join(authority) if authority else str(self._own.to_wkt())

    def flattened(self, layer: Layer) -> Array:
        if layer.geometry is None:
            return np.full(len(layer.table), None, dtype=object)
        if self._own is None:
            return np.asarray(shapely.transform(layer.geometry, lambda xy: xy * self._metres))
        change = pyproj.Transformer.from_crs(self._crs_of(layer), self._flat, always_xy=True)
        shapes = shapely.transform(layer.geometry, change.transform, interleaved=False)
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise self._misfit(layer)
        return np.asarray(shapes)

    def lengths_km(self, lines: Array) -> Floats:
        """On the ellipsoid, so that no projection stretches them."""
        if self._own is None:
            return np.asarray(shapely.length(lines) / 1000)
        parts, line = shapely.get_parts(lines, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        degrees, inner = self._to("EPSG:4326", points), part[1:] == part[:-1]
        metres = pyproj.Geod(ellps="WGS84").inv(*degrees[:-1][inner].T, *degrees[1:][inner].T)[2]
        lengths = sum_by(line[part[1:][inner]], metres / 1000, len(lines))
        return np.where(shapely.is_missing(lines), np.nan, lengths)

    def in_own_system(self, points: Floats) -> Floats:
        if self._own is None:
            return (points / self._metres).round(3)
        return self._to(self._own, points).round(8 if self._own.is_geographic else 3)

    def in_degrees(self, points: Floats) -> Floats:
        """A local grid stays as it is."""
        return self._to("EPSG:4326", points).round(8) if self._own else self.in_own_system(points)

    def _to(self, crs: object, points: Floats) -> Floats:
        change = pyproj.Transformer.from_crs(self._flat, crs, always_xy=True)
        moved = np.column_stack(
            change.transform(*points.T.tolist() if len(points) == 1 else points.T)
        )
        return np.where(np.isnan(points), np.nan, moved)

    def _crs_of(self, layer: Layer) -> pyproj.CRS:
        try:
            crs = pyproj.CRS(layer.crs or self._usual or "")
        except pyproj.exceptions.CRSError:
            crs = None
        if crs is None or not (crs.is_geographic or crs.is_projected):
            message = f"the coordinate system of layer {layer.name} is not known"
            raise InputError(Problem(message, _FIX, self._file))
        return crs

    def _misfit(self, layer: Layer) -> InputError:
        message = f"the coordinates of layer {layer.name} do not fit its coordinate system"
        fix = "Save it again with the right one. A GeoJSON that names none must be in degrees."
        return InputError(Problem(message, fix, self._file))
