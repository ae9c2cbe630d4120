"""Small cases as plain rows, which can be written as files or read by the literal evaluator."""

import csv
import itertools
import json
import os
import random
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path

import planner

# Other people's files, which are not part of the project. docs/validation.md lists them.
DATA = Path(
    os.environ.get("PLANNER_TEST_DATA") or Path(__file__).resolve().parents[3] / "shared" / "data"
)


@dataclass
class Case:
    tables: dict
    settings: dict = field(default_factory=dict)
    scenario: dict = field(default_factory=dict)

    def rows(self, table):
        return self.tables.get(table, [])

    def write(self, folder):
        """Returns the path of the scenario file."""
        model = folder / "model"
        model.mkdir(parents=True, exist_ok=True)
        settings = [{"key": key, "value": value} for key, value in self.settings.items()]
        for name, rows in {**self.tables, "settings": settings}.items():
            if rows:
                with (model / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
                    columns = dict.fromkeys(key for row in rows for key in row)
                    writer = csv.DictWriter(file, list(columns))
                    writer.writeheader()
                    writer.writerows(rows)
        keys = {"model": "model", **self.scenario}
        path = folder / "study.toml"
        path.write_text(
            "".join(f"{key} = {_toml(value)}\n" for key, value in keys.items()), "utf-8"
        )
        return path

    def load(self, folder):
        return planner.load(self.write(folder))


def once_per_case(reference):
    """A test that runs compiled and uncompiled needs its reference figures only once.

    Callers share the answer, so none may change it. The `others` must follow from the case.
    """
    known = {}

    @wraps(reference)
    def remembered(case, *others):
        if (key := repr(case)) not in known:
            known[key] = reference(case, *others)
        return known[key]

    return remembered


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)


def rows(header, *lines):
    """Rows from lines of cells separated by spaces. A dash is a blank."""

    def cell(text):
        try:
            return float(text) if any(mark in text for mark in ".e") else int(text)
        except ValueError:
            return text

    return [
        {k: cell(v) for k, v in zip(header.split(), line.split(), strict=True) if v != "-"}
        for line in lines
    ]


def two_sections():
    """S -- M1 -- A -- M2 -- B, with a load at A and at B and energy priced at 1 a kWh."""
    return Case(
        {
            "sources": rows("id bus", "grid S"),
            "branches": rows("id from to failure_rate repair_h", "M1 S A 0.1 4", "M2 A B 0.2 5"),
            "devices": rows("id branch kind", "CB M1 breaker"),
            "loads": rows(
                "id bus sector average_kw customers", "LA A kwh 100 30", "LB B kwh 50 10"
            ),
            "damage": rows("sector duration_h cost_per_kw", "kwh 1 1", "kwh 2 2"),
        },
        scenario={"equipment": [{"name": "manual", "kind": "switch", "capital": 100}]},
    )


def random_case(seed, buses=12, candidates=0, device_share=0.25):
    """Every feature of the single-fault model, in a mix that differs from seed to seed."""
    rng = random.Random(seed)
    times = rng.sample([0, 0.004, 0.05, 0.5, 1, 1.5, 3], rng.randint(1, 4))
    sources = [
        {"id": f"U{n}", "bus": f"b{n}", "failure_rate": rng.choice([0, 0.3]), "repair_h": 2}
        for n in range(rng.choice([1, 1, 2]))
    ]
    temporary = rng.random() < 0.6
    branches, devices = [], []
    for bus in range(len(sources), buses):
        above = rng.choice([bus - 1, bus - 1, max(bus - 2, 0), rng.randrange(bus)])
        ends = [f"b{above}", f"b{bus}"]
        branches.append(
            {
                "id": f"e{bus}",
                "from": ends[0],
                "to": ends[1],
                "failure_rate": rng.choice([0, 1, 1, 1]) * round(rng.uniform(0.02, 0.4), 4),
                "repair_h": rng.choice([0.7, 2, 4, 4, 9, round(rng.uniform(0.1, 12), 2)]),
                "temporary_rate": round(rng.uniform(0, 0.8), 4) * temporary,
            }
        )
        kinds = [
            (rng.choice(["switch", "switch", "fuse", "fuse", "recloser", "breaker"]), end)
            for end in (*ends, ends[0])
            if rng.random() < device_share * 0.7
        ]
        if above < len(sources) and rng.random() < 0.8:
            kinds.append((rng.choice(["breaker", "breaker", "recloser"]), ends[0]))
        for kind, end in kinds:
            device = {"id": f"d{len(devices)}", "branch": f"e{bus}", "kind": kind, "bus": end}
            device["switching_h"] = rng.choice(times)
            if kind != "switch":
                device["success"] = rng.choice([1, 1, 1, 0.9, 0.6, 0])
            devices.append(device)
    loads = [
        {
            "id": f"L{n}",
            "bus": f"b{rng.randrange(buses)}",
            "sector": rng.choice(["residential", "industrial", "office"]),
            "average_kw": (kw := rng.randint(20, 400)),
            "peak_kw": kw * rng.choice([1, 2]),
            "customers": rng.randint(1, 90),
        }
        for n in range(buses * 2 // 3)
    ]
    ties = []
    for n in range(rng.randint(0, 4)):
        one, other = rng.sample(range(buses), 2)
        tie = {"id": f"t{n}", "from": f"b{one}", "switching_h": rng.choice(times)}
        tie["availability"] = rng.choice([1, 1, 0.9, 0.6])
        if rng.random() < 0.75:
            tie["to"] = f"b{other}"
        if rng.random() < 0.5:
            tie["capacity_kw"] = rng.randint(100, 130 * buses)
        ties.append(tie)
    case = Case(
        {
            "sources": sources,
            "branches": branches,
            "devices": devices,
            "loads": loads,
            "ties": ties,
        },
        {
            "fuse_saving": rng.random() < 0.5,
            "interpolation": rng.choice(["loglog", "linear", "quadratic"]),
            "sustained_after_s": rng.choice([300, 180, 3]),
            "ride_through_s": rng.choice([0.02, 20]),
            "transfer_load": rng.choice([1, 0.7]),
            "reclose_s": rng.choice([5, 90]),
        },
        {"economics": {"tariff_per_kwh": rng.choice([0, 0.2])}},
    )
    if candidates:
        _add_catalogue(case, rng, candidates, times)
    if seed % 4:
        rng = random.Random(-seed)
        _add_operation([*devices, *case.scenario.get("equipment", [])], rng)
        case.settings["remote_within_h"] = rng.choice([0, 0.25, 0.25, 1])
        for branch in branches if rng.random() < 0.6 else ():
            branch["locate_h"] = rng.choice([0, 0.4, 0.4, 1.8])
    return case


def _add_operation(devices, rng):
    """Resets, and a few devices that may fail to be operated."""
    for device in devices:
        if device["kind"] != "switch" and rng.random() < 0.5:
            device["reset_h"] = rng.choice([0, 0.05, 0.5, 1, 2.5])
    for device in rng.sample(devices, min(rng.randint(0, 3), len(devices))):
        device["switching_success"] = rng.choice([0.9, 0.9, 0.5, 0])
        device["fallback_h"] = device["switching_h"] + rng.choice([0.5, 1])


def _add_catalogue(case, rng, candidates, times):
    offer = [("manual", "switch", 1), ("remote", "switch", 3), ("auto", "recloser", 6)]
    offer = rng.sample([*offer, ("cutout", "fuse", 1)], rng.randint(1, 3))
    case.scenario["equipment"] = [
        {
            "name": name,
            "kind": kind,
            "switching_h": 0.05 if name == "remote" else rng.choice([*times, 1]),
            "capital": dearness * rng.randint(300, 6000),
        }
        for name, kind, dearness in offer
    ]
    ends = [
        (branch["id"], branch[end]) for branch in case.rows("branches") for end in ("from", "to")
    ]
    case.tables["candidates"] = [
        {
            "id": f"c{n}",
            "branch": branch,
            "bus": bus,
            "equipment": rng.choice(["", "", "", rng.choice(offer)[0]]),
            "required": rng.random() < 0.07,
        }
        for n, (branch, bus) in enumerate(rng.sample(ends, candidates))
    ]


def shuffled(case, seed):
    """The same case with its rows in another order and some branches and ties turned round."""
    rng = random.Random(seed)
    tables = {}
    for name, table in case.tables.items():
        tables[name] = [dict(row) for row in rng.sample(table, len(table))]
        for row in tables[name]:
            if "to" in row and rng.random() < 0.5:
                row["from"], row["to"] = row["to"], row["from"]
    return Case(tables, case.settings, case.scenario)


def with_loops(case, seed, loops=2, device_share=0.6):
    """Closes some loops: parallel branches, rings and further sources, with devices or without."""
    rng = random.Random(seed)
    branches, devices = case.tables["branches"], case.tables["devices"]
    buses = sorted({branch[end] for branch in branches for end in ("from", "to")})
    times, radial = sorted({device["switching_h"] for device in devices} | {1}), len(devices)
    for number in range(rng.randint(1, loops)):
        twin, shape = rng.choice(branches), rng.random()
        ends = [twin["from"], twin["to"]] if shape < 0.35 else rng.sample(buses, 2)
        if shape > 0.85:
            ends[0] = rng.choice([ends[0], f"far{number}"])
            source = {"id": f"V{number}", "bus": ends[0], "failure_rate": 0.2, "repair_h": 3}
            case.tables["sources"].append(source)
        added = {**twin, "id": f"loop{number}", "from": ends[0], "to": ends[1]}
        branches.append(added)
        for branch, end in itertools.product((twin, added), ("from", "to")):
            if rng.random() < device_share:
                kind = rng.choice(["switch", "switch", "breaker", "breaker", "recloser", "fuse"])
                device = {"id": f"d{len(devices)}", "branch": branch["id"], "kind": kind}
                device.update(bus=branch[end], switching_h=rng.choice(times))
                devices.append(device)
    if seed % 4 == 1:
        _add_operation(devices[radial:], random.Random(-seed))
    return case


def with_everything(seed, buses=7):
    """Closed loops in two cases of three, with ties, capacities and common failures in all."""
    case, rng = random_case(seed, buses, device_share=0.35), random.Random(seed)
    if seed % 3:
        with_loops(case, seed, device_share=0.5)
    tie = {
        "id": "weak",
        "from": f"b{rng.randrange(buses)}",
        "switching_h": 0.5,
        "availability": 0.8,
    }
    case.tables["ties"].append({**tie, "capacity_kw": rng.randint(200, 1200)})
    names = [row["id"] for row in (*case.rows("sources"), *case.rows("branches"))]
    groups = dict.fromkeys("|".join(sorted(rng.sample(names, size))) for size in (2, 2, 3))
    case.tables["common_failures"] = [
        {"id": f"both{n}", "members": members, "failure_rate": 0.2, "repair_h": 6}
        for n, members in enumerate(groups)
    ]
    return case
