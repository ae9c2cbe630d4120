"""Each target yields rows of: the work, its target, and what was measured."""

import json
import os
import statistics
import time
from pathlib import Path
from unittest import mock

import planner
from tests.benchmarks.networks import (
    drawn_utility,
    hostile,
    utility,
    whole_utility,
    with_field_restoration,
    with_treatments,
)
from tests.benchmarks.peers import in_opendss, pairwise_milp, relcalc_saifi
from tests.benchmarks.timing import command, median_s, seconds
from tests.support.cases import DATA

TARGETS = []


def target(function, has_earlier=True):
    function.has_earlier = has_earlier
    TARGETS.append(function)
    return function


def new_target(function):
    """One that is not measured on an earlier commit."""
    return target(function, has_earlier=False)


def solving(scenario, runs=5, **options):
    """As in a long session: the first second of runs, which may load numba, is not counted."""
    started = time.perf_counter()
    while time.perf_counter() < started + 1:
        planner.place(scenario, **options)
    results = [planner.place(scenario, **options) for _ in range(runs)]
    proof = "proven" if results[0].proven else f"gap {results[0].gap:.2%}"
    return f"{statistics.median(result.solve_s for result in results):.3f} s, {proof}"


@new_target
def compiling(folder):
    """It comes first, and leaves the usual cache filled for the others."""
    with mock.patch.dict(os.environ, PLANNER_COMPILE="always"):
        command("place", "synthetic-town-switches")
        with mock.patch.dict(os.environ, PLANNER_CACHE=str(folder)):
            yield (
                "the first compile of every kernel",
                "60 s",
                command("place", "synthetic-town-switches"),
            )


@target
def bundled_examples(folder):
    with mock.patch.dict(os.environ):
        for path in sorted((Path.cwd() / "scenarios").glob("*.toml")):
            os.environ["PLANNER_CACHE"] = str(folder / path.stem)
            study = planner.load(path).natural_study
            yield f"`{study} {path.stem}`, first run", "1.3 times", command(study, path)


@target
def start_up(folder):
    yield "`planner --help`", "0.4 s", command("--help", runs=5)
    yield "`planner evaluate rbts-bus2`", "1.5 s", command("evaluate", "rbts-bus2", runs=5)


@target
def evaluate_beside_opendss(folder):
    case = whole_utility(200)
    scenario, engine = case.load(folder), in_opendss(case)
    turns = [
        (
            seconds(lambda: planner.evaluate(scenario)),
            seconds(lambda: engine.Text.Command("RelCalc")),
        )
        for _ in range(9)
    ]
    ours, theirs = map(statistics.median, zip(*turns, strict=True))
    saifi = planner.evaluate(scenario).feeders.set_index("id")["saifi"]
    differs = max(abs(value / saifi[name] - 1) for name, value in relcalc_saifi(engine).items())
    measured = f"{ours:.3f} s against {theirs:.3f} s; every feeder's SAIFI agrees to {differs:.0e}"
    yield "evaluate 100,000 branches, in memory", "no slower than OpenDSS `RelCalc`", measured


@target
def evaluate_from_csv(folder):
    for feeders, goal in ((20, ""), (200, "5 s"), (2000, "12 times the above, 2 GB")):
        path = whole_utility(feeders).write(folder)
        yield f"`evaluate`, {500 * feeders:,} branches from CSV", goal, command("evaluate", path)


@target
def place_one_feeder(folder):
    path = utility(sections=1000).write(folder)
    work = "place, 1,000 candidates, three ties, manual and remote"
    yield f"{work}: solving", "0.015 s", solving(planner.load(path))
    yield "the same, whole command", "4 s", command("place", path, runs=5)
    workbook = command("place", path, "--out", folder / "p.xlsx", runs=5)
    yield "the same, with a workbook", "4 s", workbook
    yield "the same, `--count 20`: solving", "", solving(planner.load(path), count=20)
    budget = planner.load(path, {"place.budget": 200_000})
    yield "the same, under a binding budget: solving", "", solving(budget, runs=1)
    yield "place, 3,000 candidates: solving", "1 s", solving(utility(sections=3000).load(folder))
    yield "place, 10,000 candidates: solving", "", solving(utility(sections=10_000).load(folder), 1)
    hard = utility(loops=1, own_repair_times=True, equipment=("manual", "remote", "recloser"))
    work = "place, 1,000 candidates, reclosers too, a loop, every repair time different: solving"
    yield work, "10 s", solving(hard.load(folder))


@new_target
def place_with_field_restoration(folder):
    work = "place, 1,000 candidates, with failing switches, resets and `locate_h`: solving"
    yield work, "1 s, proven", solving(with_field_restoration(utility()).load(folder))


@target
def place_whole_utility(folder):
    work = "`place`, {} feeders of 500 candidates"
    path = whole_utility(20).write(folder)
    yield work.format(20), "", command("place", path, "--json").with_proof
    path = whole_utility(200).write(folder)
    free = command("place", path, "--json")
    yield work.format(200), "7 s", free.with_proof
    yield "the same, `--jobs 1`", "", command("place", path, "--json", "--jobs", 1).with_proof
    unlimited = json.loads(free.output)
    budget, saidi = unlimited["capital"] // 3, 0.8 * unlimited["after"]["saidi"]
    for name, limit, goal in (
        ("a budget of a third of that plan's capital", f"budget={budget}", "15 s"),
        ("a SAIDI a fifth below that plan's", f"max_saidi={saidi}", "25 s"),
    ):
        limited = command("place", path, "--json", "--set", f"place.{limit}")
        yield f"the same, under {name}", goal, limited.with_proof


@new_target
def place_largest_utility(folder):
    path = whole_utility(2000).write(folder)
    run = command("place", path, "--json", "--set", "place.budget=150_000_000", "--time-limit", 150)
    work = "`place`, 2,000 feeders of 500 candidates, under a budget"
    yield work, "150 s, 4 GB, gap 0.1%", run.with_proof


@target
def place_where_labels_multiply(folder):
    for name, case in hostile().items():
        run = command("place", case.write(folder), "--json", "--time-limit", 30)
        goal = {"60": "gap 0.5%", "150": "gap 2%"}.get(name.split()[0], "")
        yield f"`place --time-limit 30`, 1,000 candidates, {name}", goal, run.with_proof


@target
def curve(folder):
    if (usberti := DATA / "usberti" / "n3637.toml").exists():
        work = "`place --curve`, the network of 3,637 nodes of Usberti et al."
        yield work, "5 s", command("place", usberti, "--curve", runs=3)
    path = utility(sections=1000).write(folder)
    work = "`place --curve`, 1,000 candidates, three ties, manual and remote"
    yield work, "5 s", command("place", path, "--curve")


@new_target
def tree_beside_textbook_milp(folder):
    case = utility(sections=300)
    scenario = case.load(folder)
    results = [planner.place(scenario, method="tree") for _ in range(5)]
    ours = statistics.median(result.solve_s for result in results)
    textbook = pairwise_milp(case, scenario, time_limit_s=300)
    assert textbook.bound <= results[0].total_cost * (1 + 1e-9) <= textbook.cost * (1 + 2e-9)
    unfinished = textbook.bound < textbook.cost * (1 - 1e-4)
    measured = f"{ours:.3f} s against {textbook.solve_s:.0f} s{', unfinished' * unfinished}"
    work = "`tree` against the textbook pairwise MILP in HiGHS, 300 candidates"
    yield work, "500 times", f"{measured}: {textbook.solve_s / ours:,.0f} times"


@new_target
def schedule(folder):
    yield (
        "`plan synthetic-town-schedule`",
        "20 s, gap 0.5%",
        command("plan", "synthetic-town-schedule", "--time-limit", "20", "--json").with_proof,
    )
    for feeders, sections, years, budget, limit_s, goal in (
        (10, 200, 20, 50_000, 40, "gap 1%"),
        (10, 200, 20, 150_000, 40, "gap 1%"),
        (100, 200, 10, 500_000, 100, "gap 0.5%"),
        (200, 500, 10, 3_000_000, 300, "gap 1%, 4 GB"),
    ):
        case = utility(feeders=feeders, sections=sections)
        case.scenario["economics"] = {"years": years, "load_growth": 0.03}
        case.scenario["plan"] = {"budget_per_year": budget}
        yield (
            f"`plan --time-limit {limit_s}`, {feeders} feeders of {sections} candidates, "
            f"{years} years, {budget:,} a year",
            f"{limit_s} s, {goal}",
            command("plan", case.write(folder), "--time-limit", str(limit_s), "--json").with_proof,
        )


@new_target
def treatments(folder):
    work = "`place`, 1,000 sections, two switch types and two treatments"
    path = with_treatments(utility()).write(folder)
    free = command("place", path, "--json")
    yield f"{work}, rates by type", "5 s, proven", free.with_proof
    budget = f"place.budget={json.loads(free.output)['capital'] // 3}"
    run = command("place", path, "--json", "--time-limit", 25, "--set", budget)
    yield (
        "the same, under a budget of a third of that plan's capital",
        "30 s, gap 1%",
        run.with_proof,
    )
    case = with_treatments(utility(), own_rates=True)
    run = command("place", case.write(folder), "--json", "--time-limit", 25)
    yield "the same with no budget, every branch with its own rate", "30 s, gap 1%", run.with_proof
    for item in case.scenario["equipment"]:
        item["capital"] *= 4
    run = command("place", case.write(folder), "--json", "--time-limit", 25)
    yield "the same, with switches at four times the price", "", run.with_proof
    case = with_treatments(utility(feeders=10, sections=200))
    case.scenario["economics"] = {"years": 10, "load_growth": 0.03}
    case.scenario["plan"] = {"budget_per_year": 200_000}
    run = command("plan", case.write(folder), "--time-limit", 110, "--json")
    work = "`plan`, 10 feeders of 200 sections with two treatments, 10 years, 200,000 a year"
    yield work, "120 s, gap 2%", run.with_proof


@target
def cut_sets(folder):
    path = utility(feeders=4, sections=500, ties=5, own_repair_times=True).write(folder)
    for order, goal in ((2, "seconds"), (3, "")):
        scenario = planner.load(path, {"settings.cut_order": order})
        work = f"cut sets of order {order}, 2,000 branches, 20 ties, every repair time different"
        yield work, goal, f"{median_s(lambda each=scenario: planner.evaluate(each)):.2f} s"


@target
def repair(folder):
    searches = [planner.repair("rbts-bus2-storm", seed=seed).search_s for seed in range(5)]
    yield "repair, RBTS Bus 2: search", "2 s", f"{statistics.median(searches):.2f} s"
    case = utility(feeders=25, sections=200, ties=1, own_repair_times=True, fused_share=0.7)
    case.tables["forecast"] = [
        {"hour": h, "state": "gale", "probability": 0.7} for h in range(9, 15)
    ]
    state = {"name": "gale", "duration_h": 8, "failure_share": 0.5}
    weather = {"normal_h": 300, "month": 1, "forecast": "model/forecast.csv", "state": [state]}
    case.scenario.update(weather=weather, repair={"labour_per_h": 600, "fixed_cost": 1500})
    for name, overrides in (
        ("from a random start", {"repair.start": "random"}),
        (
            "from a random start, crews limited",
            {"repair.start": "random", "repair.max_crew_h": 0.3},
        ),
        ("by default, crews limited", {"repair.max_crew_h": 0.3}),
    ):
        result = planner.repair(case.write(folder), overrides=overrides)
        measured = f"{result.search_s:.1f} s, {result.gap:.4%} from the optimum"
        yield f"repair, 5,000 components, {name}", "30 s, 0.1%", measured


@target
def simulate(folder):
    for years in (500_000, 4_000_000):
        run = command("simulate", "rbts-bus6", "--years", years)
        goal = "600,000 years a second" * (years > 1_000_000)
        speed = f"{run}: {round(years / run.seconds, -3):,.0f} years a second"
        yield f"`simulate rbts-bus6`, {years:,} years", goal, speed
    path = utility(feeders=20, sections=500, fused_share=0.7).write(folder)
    work = "`simulate`, 10,000 years of 10,000 branches"
    yield work, "60 s, 1 GB", command("simulate", path, "--years", 10_000)


@target
def imported_feeder(folder):
    script = DATA / "opendss" / "ieee8500" / "Run_RecloserSiting.DSS"
    if script.exists():
        steps = (
            ("import", script, folder / "m"),
            ("evaluate", folder / "m"),
            ("place", folder / "m.toml"),
        )
        took = f"{sum(command(*step).seconds for step in steps):.1f} s"
        yield "import, evaluate and place the IEEE 8500-node feeder", "30 s", took
    script = DATA / "opendss" / "j1" / "Master_noPV.dss"
    if script.exists():
        reading = command("import", script, folder / "j1")
        placing = command("place", folder / "j1.toml", "--out", folder / "j1.html")
        took = f"{reading.seconds + placing.seconds:.1f} s"
        yield "import the EPRI feeder J1, place, and write the HTML report", "15 s", took


@new_target
def gis_import(folder):
    if (real := DATA / "gis" / "mux-energia-2024.gdb.zip").exists():
        work = "`import` of Mux Energia's BDGD, to a workbook"
        yield work, "10 s", command("import", real, folder / "mux.xlsx")
    mapping = drawn_utility(folder / "large.gpkg", 200, 2500)
    run = command("import", folder / "large.gpkg", folder / "model", "--mapping", mapping)
    yield "`import` of 500,000 spans with no bus names, to CSV", "120 s, 3 GB", run
