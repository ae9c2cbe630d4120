"""The layers of local GIS files, as tables with a geometry.

GDAL follows links in some formats. So it is given only files whose first bytes show that they are
shapefiles, GeoPackages or geodatabases, and GeoJSON is read without it.
"""

import json
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyogrio
import shapely

from planner.arrays import Array
from planner.errors import Findings, InputError, Problem
from planner.inputs.importers.gis.formats import LAYER_SUFFIXES
from planner.inputs.spreadsheets.text_files import read_csv, read_text, visible_files

_FIRST_BYTES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00"}
_MOST_UNPACKED = 2_000_000_000
_FIX = "Give a shapefile, GeoPackage, GeoJSON or file geodatabase, or a folder or zip file of them."


@dataclass(frozen=True)
class Layer:
    """`geometry` is None for a plain table, and holds None for a feature without one."""

    name: str
    table: pd.DataFrame
    geometry: Array | None
    crs: str | None


class Layers:
    """A layer is read when it is first needed."""

    def __init__(self, path: Path, shown: str, findings: Findings) -> None:
        self.file, self._findings = shown, findings
        self._readers: dict[str, Callable[[], Layer]] = {}
        self._read: dict[str, Layer] = {}
        # Each shapefile or GeoJSON is one layer, so its neighbours hold the rest of the network.
        single = path.suffix.lower() in (".shp", ".geojson", ".json")
        files = [path]
        if single or (path.is_dir() and path.suffix.lower() != ".gdb"):
            suffixes = (".shp", ".geojson") if single else LAYER_SUFFIXES
            others = visible_files(path.parent if single else path, *suffixes, ".dbf", ".csv")
            files = list(dict.fromkeys([*files[:single], *others]))
        for file in files:
            self._add(file.resolve())
        if not self._readers:
            raise InputError(Problem("it holds no layers", _FIX, shown))

    @property
    def names(self) -> list[str]:
        return list(self._readers)

    @property
    def unread(self) -> list[str]:
        return [name for name in self._readers if name not in self._read]

    def find(self, name: str) -> str | None:
        """In any case."""
        alike = (each for each in self._readers if each.lower() == name.lower())
        return name if name in self._readers else next(alike, None)

    def __getitem__(self, name: str) -> Layer:
        if (name := self.find(name) or name) not in self._read:
            with self._reading(name):
                self._read[name] = self._readers[name]()
        return self._read[name]

    def _add(self, file: Path) -> None:
        suffix, readers = file.suffix.lower(), dict[str, Callable[[], Layer]]()
        if suffix in (".geojson", ".json"):
            readers[file.stem] = partial(_geojson, file, self._findings)
        elif suffix == ".csv":
            readers[file.stem] = partial(_csv, file, self._findings)
        elif suffix != ".dbf" or not any(file.with_suffix(x).exists() for x in (".shp", ".SHP")):
            with self._reading(file.name):
                _check_kind(file)
                names = [str(name) for name, _ in pyogrio.list_layers(file)]
            readers = {name: partial(_through_gdal, file, name) for name in names}
        for name, reader in readers.items():
            self._readers[f"{name} in {file.name}" if name in self._readers else name] = reader

    @contextmanager
    def _reading(self, what: str) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # Heights and measures are dropped, which GDAL announces.
                warnings.simplefilter("ignore")
                yield
        except (
            *(OSError, RuntimeError, ValueError, TypeError, LookupError, AttributeError),
            shapely.errors.ShapelyError,
        ) as error:
            reason = str(error).partition(";")[0][:200]
            raise InputError(
                Problem(f"{what} cannot be read ({reason})", _FIX, self.file)
            ) from None


@contextmanager
def opened(path: Path, findings: Findings) -> Iterator[Layers]:
    if path.suffix.lower() != ".zip":
        yield Layers(path, str(path), findings)
        return
    with TemporaryDirectory() as scratch:
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
                    fix = "Unpack it, and give the folder."
                    raise InputError(Problem("it unpacks to over 2 GB", fix, str(path)))
                archive.extractall(scratch)
        except (zipfile.BadZipFile, OSError, RuntimeError, NotImplementedError) as error:
            raise InputError(Problem(f"cannot be unpacked ({error})", _FIX, str(path))) from None
        folders = (Path(scratch), *sorted(Path(scratch).rglob("*/")))
        holding = (x for x in folders if x.is_dir() and visible_files(x, *LAYER_SUFFIXES))
        yield Layers(next(holding, Path(scratch)), str(path), findings)


def _check_kind(file: Path) -> None:
    if (suffix := file.suffix.lower()) == ".gdb":
        fits = (file / "a00000001.gdbtable").is_file()
    else:
        with file.open("rb") as stream:
            start = stream.read(32)
        # A dBASE table has no mark, but its header is binary.
        fits = start.startswith(_FIRST_BYTES[suffix]) if suffix != ".dbf" else b"\0" in start[:12]
    if not fits:
        raise ValueError(f"it is not a {suffix} file")


def _through_gdal(file: Path, name: str) -> Layer:
    about, rows, shapes, columns = pyogrio.raw.read(
        file, layer=name, force_2d=True, return_fids=True, datetime_as_string=True
    )
    table = pd.DataFrame(dict(zip(about["fields"], columns, strict=True)), index=range(len(rows)))
    if (key := pyogrio.read_info(file, layer=name).get("fid_column")) and key not in table:
        table[key] = rows
    geometry = None if shapes is None else shapely.from_wkb(shapes, on_invalid="ignore")
    return Layer(name, table, geometry, about["crs"])


def _geojson(file: Path, findings: Findings) -> Layer:
    whole = json.loads(read_text(file, findings))
    features = whole["features"]
    rows = [
        ({"id": each["id"]} if "id" in each else {}) | (each.get("properties") or {})
        for each in features
    ]
    shapes = [each.get("geometry") and json.dumps(each["geometry"]) for each in features]
    geometry = shapely.force_2d(shapely.from_geojson(np.array(shapes, dtype=object)))
    named = (whole.get("crs") or {"properties": {"name": "EPSG:4326"}}).get("properties", {})
    table = pd.DataFrame(rows, index=range(len(rows)), dtype=object)
    return Layer(file.stem, table, geometry, named.get("name"))


def _csv(file: Path, findings: Findings) -> Layer:
    header, *rows = (row for row in read_csv(file, len, findings).rows if any(row))
    cells = [[*row, *[""] * (len(header) - len(row))][: len(header)] for row in rows]
    table = pd.DataFrame(cells, columns=[str(name).strip() for name in header], dtype=object)
    return Layer(file.stem, table.loc[:, ~table.columns.duplicated()], None, None)
