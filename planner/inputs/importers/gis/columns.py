"""Takes the quantities of one block of a mapping from its layer."""

from collections.abc import Collection
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from planner.arrays import Array, Flags, Floats
from planner.errors import Findings, Problem, suggestion
from planner.inputs.importers.gis.layers import Layer, Layers
from planner.inputs.importers.gis.mapping import Role, Value
from planner.inputs.spreadsheets.cells import FLAG_WORDS
from planner.inputs.spreadsheets.numbers import NumberError, parse_number


class Block:
    """The rows that it selects. Mistakes go to the findings, and leave blanks."""

    def __init__(self, role: Role, layers: Layers, findings: Findings) -> None:
        self.role, self._layers, self._findings = role, layers, findings
        self.layer = self._layer(role.layer)
        kept = np.ones(len(self.layer.table), dtype=bool)
        for column, wanted in role.where.items():
            allowed = [as_code(each) for each in (wanted if isinstance(wanted, list) else [wanted])]
            kept &= np.isin(_codes(self._column(self.layer, column)), allowed)
        self.rows = np.flatnonzero(kept)
        if role.where and len(self.layer.table) and not len(self.rows):
            findings.warnings.append(
                self._problem("no row has the values under where", "Check them.")
            )

    def __len__(self) -> int:
        return len(self.rows)

    def ids(self) -> Array:
        ids = self.texts("id")
        blank = np.flatnonzero(ids == "")
        ids[blank] = [f"{self.layer.name} {row + 1}" for row in self.rows[blank].tolist()]
        return ids

    def texts(self, key: str) -> Array:
        return _codes(self._cells(key))

    def choices(self, key: str, choices: Collection[str], usual: str = "") -> Array:
        words = np.array([each.lower() or usual for each in self.texts(key)], dtype=object)
        if unknown := [each for each in dict.fromkeys(words) if each not in choices]:
            fix = f"Translate each code under codes, into one of: {', '.join(choices)}."
            self._error(f"these values are no {key}", fix, key, [x or "(blank)" for x in unknown])
        return words

    def flags(self, key: str) -> Flags:
        words = self.choices(key, FLAG_WORDS, "no")
        return np.array([FLAG_WORDS.get(each, False) for each in words], dtype=bool)

    def numbers(self, key: str) -> Floats:
        """NaN for a blank."""
        given: Value | None = getattr(self.role, key)
        if given and given.column and "*" in given.column:
            pattern = given.column.lower()
            names = [x for x in map(str, self.layer.table) if fnmatchcase(x.lower(), pattern)]
            parts = [self._column(self.layer, x)[self.rows] for x in names or [given.column]]
            values = np.array([self._numbers(part, key) for part in parts])
            numbers = np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))
        else:
            numbers = self._numbers(self._cells(key), key)
        if (negative := numbers < 0).any() and key not in ("energy_kwh", "x_ohm_per_km"):
            self._error("these are negative", "Correct them.", key, list(_codes(numbers[negative])))
        return numbers * (given.factor if given else 1.0)

    def _numbers(self, cells: Array, key: str) -> Floats:
        if cells.dtype.kind in "iufb":
            return cells.astype(np.float64)
        place, distinct = pd.factorize(cells)
        numbers, wrong = np.full(len(distinct) + 1, np.nan), []
        for number, cell in enumerate(distinct):
            try:
                if isinstance(cell, int | float | np.number):
                    numbers[number] = cell
                elif text := as_code(cell):
                    numbers[number] = parse_number(text, None)
            except NumberError:
                wrong.append(str(cell))
        if wrong:
            self._error(
                "these are not clear numbers", "Correct them, or name another column.", key, wrong
            )
        return numbers[place]

    def _cells(self, key: str) -> Array:
        given: Value | None = getattr(self.role, key)
        if given is None or given.column is None:
            return np.full(len(self), given and given.value, dtype=object)
        cells = self._column(self.layer, given.column)[self.rows]
        if given.lookup:
            other = self._layer(given.lookup.layer)
            keys, values = (self._column(other, x) for x in (given.lookup.key, given.lookup.column))
            known = dict(zip(_codes(keys), values.tolist(), strict=True))
            cells = np.array([known.get(code) for code in _codes(cells)], dtype=object)
        if not given.codes and given.value is None:
            return cells
        codes, meanings = _codes(cells), dict[str, object]()
        for code in dict.fromkeys(codes):
            alike = (x for pattern, x in given.codes.items() if fnmatchcase(code, pattern))
            otherwise = code if given.value is None or (code and not given.codes) else given.value
            meanings[code] = given.codes.get(code, next(alike, otherwise))
        return np.array([meanings[code] for code in codes], dtype=object)

    def _layer(self, name: str) -> Layer:
        if self._layers.find(name):
            return self._layers[name]
        fix = suggestion(name, self._layers.names)
        problem = Problem("there is no such layer", fix, self._layers.file, values=(name,))
        self._findings.errors.append(problem)
        return Layer(name, pd.DataFrame(), None, None)

    def _column(self, layer: Layer, name: str) -> Array:
        names = [str(each) for each in layer.table]
        found = name if name in names else next((x for x in names if x.lower() == name.lower()), "")
        if found:
            return layer.table[found].to_numpy()
        if len(layer.table):
            message, fix = f"layer {layer.name} has no such column", suggestion(name, names)
            self._findings.errors.append(Problem(message, fix, self._layers.file, values=(name,)))
        return np.full(len(layer.table), None, dtype=object)

    def _problem(
        self, message: str, fix: str, key: str = "", values: Collection[str] = ()
    ) -> Problem:
        place = f"{self._layers.file}, layer {self.layer.name}"
        return Problem(message, fix, place, key=key, values=tuple(values))

    def _error(self, message: str, fix: str, key: str, values: Collection[str]) -> None:
        self._findings.errors.append(self._problem(message, fix, key, values))


def as_code(cell: object) -> str:
    """A number that a layer keeps as 22.0 is the code 22."""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None else str(cell).strip()


def _codes(cells: Array) -> Array:
    return np.array([as_code(cell) for cell in cells.tolist()], dtype=object)
