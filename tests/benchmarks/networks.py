"""Seeded networks of realistic shape and any size."""

import random

from tests.support.cases import Case

SECTORS = ["residential"] * 6 + ["commercial"] * 3 + ["industrial"]
CATALOGUE = {
    "manual": {"kind": "switch", "switching_h": 1, "capital": 5000, "upkeep": 0.01},
    "remote": {"kind": "switch", "switching_h": 0.05, "capital": 18000, "upkeep": 0.02},
    "recloser": {"kind": "recloser", "switching_h": 0.05, "capital": 40000, "upkeep": 0.02},
}


def utility(
    feeders=1,
    sections=1000,
    ties=3,
    loops=0,
    equipment=("manual", "remote"),
    own_repair_times=False,
    fused_share=0.0,
    seed=1,
):
    """Deep branching feeders with a candidate on every section.

    Each has `ties` to the next feeder (to an outside supply if it is alone) and `loops` within it.
    """
    rng = random.Random(seed)
    tables = {name: [] for name in ("branches", "devices", "ties", "loads", "candidates")}
    tables["sources"] = [{"id": "grid", "bus": "SUB"}]
    for feeder in range(feeders):

        def bus(section, feeder=feeder):
            return f"f{feeder}b{section}"

        for section in range(sections):
            name, lateral = f"f{feeder}s{section}", section > 1 and rng.random() < 0.2
            above = rng.randrange(max(0, section - 60), section) if lateral else section - 1
            usual_h = rng.choice([4, 4, 4, 8])
            tables["branches"].append(
                {
                    "id": name,
                    "from": bus(above) if section else "SUB",
                    "to": bus(section),
                    "failure_rate": round(0.08 * rng.uniform(0.05, 0.35), 5),
                    "repair_h": round(rng.uniform(2, 10), 3) if own_repair_times else usual_h,
                }
            )
            tables["candidates"].append({"id": f"c-{name}", "branch": name})
            if not section or (lateral and rng.random() < fused_share):
                kind = "fuse" if section else "breaker"
                device = f"fuse-{name}" if section else f"F{feeder + 1}"
                tables["devices"].append({"id": device, "branch": name, "kind": kind})
            if rng.random() < 0.7:
                load = {"id": f"l-{name}", "bus": bus(section), "sector": rng.choice(SECTORS)}
                kw = round(rng.uniform(5, 60), 1)
                tables["loads"].append({**load, "average_kw": kw, "customers": int(kw / 2) + 1})
        for number in range(ties + loops):
            tie = {"id": f"f{feeder}t{number}", "from": bus(rng.randrange(sections // 3, sections))}
            if number >= ties:
                tie["to"] = bus(rng.randrange(sections // 3))
            elif feeders > 1:
                tie["to"] = bus(rng.randrange(sections), (feeder + 1) % feeders)
            tables["ties"].append({**tie, "switching_h": 0.05})
    catalogue = [{"name": name, **CATALOGUE[name]} for name in equipment]
    return Case(tables, scenario={"equipment": catalogue})


def whole_utility(feeders):
    """Half the laterals are fused. Each feeder has two ties to the next, and one within itself."""
    return utility(feeders, sections=500, ties=2, loops=1, fused_share=0.5)


def with_own_times(case, switches=0, seed=1):
    """Every tie gets its own time and availability, and each of some new switches its own time."""
    rng = random.Random(seed)
    for tie in case.tables["ties"]:
        tie["switching_h"] = round(rng.uniform(0.02, 2), 3)
        tie["availability"] = round(rng.uniform(0.7, 1), 3)
    for branch in rng.sample(case.tables["branches"], switches):
        switch = {"id": f"old-{branch['id']}", "branch": branch["id"], "kind": "switch"}
        case.tables["devices"].append({**switch, "switching_h": round(rng.uniform(0.5, 3), 3)})
    return case


def with_field_restoration(case, seed=1):
    """Remote switches fail one time in ten, the breaker is reset by hand, and faults are sought."""
    rng = random.Random(seed)
    for branch in case.tables["branches"]:
        branch["locate_h"] = rng.choice([0.3, 0.6, 1.2])
    for device in case.tables["devices"]:
        device["reset_h"] = 0.5
    for item in case.scenario["equipment"]:
        if item["switching_h"] < 1:
            item.update(switching_success=0.9, fallback_h=1)
    return case


def with_prices_times(case, factor):
    for equipment in case.scenario["equipment"]:
        equipment["capital"] *= factor
    return case


def hostile():
    """The feeders on which labels multiply, by what makes them so."""
    every_kind = {"equipment": tuple(CATALOGUE), "own_repair_times": True}
    return {
        "100 ties": utility(ties=100, **every_kind),
        "60 loops within the feeder": utility(ties=0, loops=60, **every_kind),
        "devices at a thousandth of their price": with_prices_times(utility(**every_kind), 1e-3),
        "devices at 30 times their price, 20 ties and 10 loops": with_prices_times(
            utility(ties=20, loops=10, **every_kind), 30
        ),
        "150 switching times and 40 availabilities": with_own_times(
            utility(ties=30, loops=10, **every_kind), switches=110
        ),
    }


def with_treatments(case, own_rates=False, seed=1):
    """Overhead line of two types, which may be covered or buried. About half of that pays."""
    rng = random.Random(seed)
    case.tables["types"] = [
        {"type": "open", "failure_rate_per_km": 0.08, "repair_h": 4},
        {"type": "wooded", "failure_rate_per_km": 0.2, "repair_h": 8},
    ]
    for branch in case.tables["branches"]:
        wooded, rate = branch.pop("repair_h") > 4, branch.pop("failure_rate")
        branch.update(type="wooded" if wooded else "open", length_km=round(rate / 0.08, 4))
        if own_rates:
            branch["failure_rate"] = rate * (1 + 1.5 * wooded) * rng.uniform(0.5, 1.5)
    case.scenario["treatment"] = [
        {"name": "covered", "failure_factor": 0.5, "capital_per_km": 10_000, "life_years": 40},
        {
            "name": "underground",
            "failure_factor": 0.1,
            "repair_h": 12,
            "capital_per_km": 28_000,
            "life_years": 40,
        },
    ]
    return case


def drawn_utility(path, feeders, spans):
    """A GeoPackage with no bus names, and its mapping. Every tenth span ends at a transformer."""
    import numpy as np
    import pyogrio
    import shapely

    def write(layer, shapes, **columns):
        fields, kind = [np.asarray(each) for each in columns.values()], shapes[0].geom_type
        about = {"layer": layer, "driver": "GPKG", "geometry_type": kind, "crs": "EPSG:32633"}
        pyogrio.raw.write(path, shapely.to_wkb(shapes), fields, list(columns), **about)

    # Each feeder is a comb: a trunk to the east, with a lateral of 24 spans from each of its poles.
    feeder, pole, step = np.indices((feeders, spans // 25, 25)).reshape(3, -1)
    origin = np.column_stack([400e3 + feeder % 20 * 2 * spans, 5e6 + feeder // 20 * 1200])
    end = origin + 40 * np.column_stack([pole + 1, step])
    start = end - 40 * np.column_stack([step == 0, step > 0])
    write("spans", shapely.linestrings(np.stack([start, end], axis=1)), name=np.arange(len(end)))
    write("heads", shapely.points(start[(pole == 0) & (step == 0)]), name=np.arange(feeders) + 0.5)
    write("fuses", shapely.points(start[step == 2]), size=step[step == 2])
    write("transformers", shapely.points(end[9::10]), kwh=np.full(len(end[9::10]), 50_000.0))
    mapping = path.with_suffix(".toml")
    mapping.write_text(
        'lines = [{layer = "spans", id = "name"}]\n'
        'sources = [{layer = "heads", id = "name"}]\n'
        'devices = [{layer = "fuses", kind = {value = "fuse"}}]\n'
        'transformers = [{layer = "transformers"}]\n'
        'customers = [{layer = "transformers", energy_kwh = "kwh", count = 10}]\n'
    )
    return mapping
