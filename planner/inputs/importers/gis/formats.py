"""Which files are GIS data. Telling that needs none of the GIS libraries."""

import re
from pathlib import Path

from planner.inputs.spreadsheets.text_files import visible_files

LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".gdb")


def is_gis(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in (*LAYER_SUFFIXES, ".zip"):
        return True
    if path.is_dir():
        # A model may keep a map among its own tables.
        is_model = any(file.stem.lower() == "sources" for file in visible_files(path, ".csv"))
        return not is_model and bool(visible_files(path, *LAYER_SUFFIXES))
    if suffix != ".json":
        return False
    with path.open("rb") as file:
        return bool(re.search(rb'"type"\s*:\s*"FeatureCollection"', file.read(2000)))
