"""A small town as GIS layers."""

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely

EAST, NORTH, UTM = 500_000, 5_000_000, "EPSG:32633"


def town():
    """A ring that an open point parts. A lateral tees off in mid-span, and crosses the ring."""
    return {
        "lines": [
            {"name": "trunk", "wkt": "LINESTRING (0 0, 1000 0)"},
            {"name": "east", "wkt": "MULTILINESTRING ((1000 0.2, 1000 200), (1000 400, 1000 200))"},
            {"name": "west", "wkt": "LINESTRING (0 0, 0 400, 1000 400)"},
            {"name": "lateral", "wkt": "LINESTRING (600 0.3, 600 700)"},
        ],
        "switches": [
            {"name": "CB1", "type": "CB", "state": "C", "wkt": "POINT (10 0)"},
            {"name": "CB2", "type": "CB", "state": "C", "wkt": "POINT (0 10)"},
            {"name": "F1", "type": "FU", "state": "C", "wkt": "POINT (600 0.3)"},
            {"name": "NOP", "type": "SW", "state": "O", "wkt": "POINT (1000 400)"},
        ],
        "transformers": [
            {"name": "T1", "wkt": "POINT (600 700)"},
            {"name": "T2", "wkt": "POINT (1000 200)"},
            {"name": "T3", "wkt": "POINT (300 420)"},
        ],
        "customers": [
            {"supply": "T1", "class": "R1", "mwh": 8.76, "wkt": "POINT (610 720)"},
            {"supply": "T1", "class": "R2", "mwh": 17.52, "wkt": "POINT (590 730)"},
            {"supply": "T2", "class": "C", "mwh": 876.0, "wkt": "POINT (1020 200)"},
            {"supply": "T2", "class": "R1", "mwh": 8.76, "wkt": "POINT (1030 210)"},
            {"supply": "T3", "class": "C", "mwh": 87.6, "wkt": "POINT (300 440)"},
        ],
        "substations": [{"name": "SUB", "wkt": "POINT (0 0)"}],
    }


def write_layer(path, layer, table, shapes, crs):
    driver = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".gdb": "OpenFileGDB"}.get(
        path.suffix, "GeoJSON"
    )
    columns = [table[x].to_numpy(None if table[x].dtype.kind in "if" else object) for x in table]
    kind = max((each.geom_type for each in shapes), key=len)
    about = {"layer": layer, "driver": driver, "geometry_type": kind, "crs": crs}
    pyogrio.raw.write(path, shapely.to_wkb(shapes), columns, list(table), **about)


def written(layers, folder, suffix=".gpkg", crs=UTM):

    (folder := folder / "gis").mkdir()
    change = pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform
    for name, rows in layers.items():
        table = pd.DataFrame(rows)
        shapes = shapely.transform(
            shapely.from_wkt(table.pop("wkt")), lambda xy: xy + np.array([EAST, NORTH])
        )
        path = folder / f"{'town' if suffix in ('.gpkg', '.gdb') else name}{suffix}"
        write_layer(
            path, name, table, np.array(shapely.transform(shapes, change, interleaved=False)), crs
        )
    return path
