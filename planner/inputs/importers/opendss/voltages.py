"""The nominal voltage of each bus of an OpenDSS circuit.

OpenDSS gives a bus the nearest of the script's voltage bases, however far off that is. A script
that lists too few would show a service transformer as a regulator, or low voltage as medium.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from planner.arrays import components

_ROOT3 = math.sqrt(3)
# A base fits a rated voltage within this factor.
_FITS = 1.25


def bus_voltages(engine: Any) -> tuple[dict[str, float], list[str]]:
    """Line-to-line kV by bus, and the buses that took a rated voltage in place of their base."""
    kv = {}
    for bus in engine.Circuit.AllBusNames():
        engine.Circuit.SetActiveBus(bus)
        kv[bus] = engine.Bus.kVBase() * _ROOT3
    number = {bus: position for position, bus in enumerate(kv)}
    joined, rated = [], []
    for name in engine.Circuit.AllElementNames():
        kind = name.partition(".")[0].lower()
        if kind not in ("line", "reactor", "capacitor", "transformer", "autotrans", "vsource"):
            continue
        engine.Circuit.SetActiveElement(name)
        terminals = [terminal.lower().split(".") for terminal in engine.CktElement.BusNames()]
        buses = [number.get(bus, -1) for bus, *_ in terminals]
        if min(buses) < 0 or not engine.CktElement.Enabled():
            continue
        if kind in ("line", "reactor", "capacitor"):
            joined.append(buses)
            continue
        one_phase = engine.CktElement.NumPhases() == 1
        ratings = listed(engine, "basekv" if kind == "vsource" else "kVs")
        for bus, (_, *nodes), rating in zip(buses, terminals, ratings, strict=False):
            to_neutral = one_phase and len({"1", "2", "3"}.intersection(nodes)) < 2
            rated.append((bus, rating * _ROOT3 if to_neutral else rating))
    level = components(len(kv), *np.array(joined, dtype=np.int64).reshape(-1, 2).T).tolist()
    of_level = defaultdict(list)
    for bus, rating in rated:
        of_level[level[bus]].append(rating)
    misfits = {
        bus: ratings[0]
        for bus, base in kv.items()
        if (ratings := of_level[level[number[bus]]])
        and not any(rating / _FITS <= base <= rating * _FITS for rating in ratings)
    }
    return kv | misfits, list(misfits)


def listed(engine: Any, key: str) -> list[float]:
    """A property of the active element that is a list of numbers."""
    return [
        float(item) for item in engine.Properties.Value(key).strip("[] ").replace(",", " ").split()
    ]
