"""Each target yields rows of: the work, its target, and what was measured."""

import resource
import statistics
import subprocess
import sys
import time

import planner
from tests.benchmarks.networks import utility
from tests.support.cases import SHARED

TARGETS = []


def target(function):
    TARGETS.append(function)
    return function


def median_s(work, runs=5):
    times = []
    for _ in range(runs):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return f"{statistics.median(times):.2f} s"


def command(*arguments, runs=5):
    line = [sys.executable, "-m", "planner", *map(str, arguments)]
    return median_s(lambda: subprocess.run(line, check=True, capture_output=True), runs)


def solving(scenario, runs=5, **options):
    results = [planner.place(scenario, **options) for _ in range(runs)]
    proof = "proven" if results[0].proven else f"gap {results[0].gap:.2%}"
    return f"{statistics.median(result.solve_s for result in results):.2f} s, {proof}"


@target
def start_up(folder):
    yield "`planner --help`", "0.4 s", command("--help")
    yield "`planner evaluate rbts-bus2`", "1.5 s", command("evaluate", "rbts-bus2")


@target
def evaluate_large(folder):
    scenario = utility(feeders=200, sections=500, fused_share=0.7).load(folder)
    yield "evaluate 100,000 branches, in memory", "", median_s(lambda: planner.evaluate(scenario))


@target
def place_one_feeder(folder):
    path = utility(sections=1000).write(folder)
    work = "place, 1,000 candidates, three ties, manual and remote"
    yield f"{work}: solving", "1 s", solving(planner.load(path))
    yield "the same, whole command", "4 s", command("place", path)
    yield "the same, with a workbook", "4 s", command("place", path, "--out", folder / "p.xlsx")
    yield "the same, `--count 20`: solving", "", solving(planner.load(path), count=20)
    budget = planner.load(path, {"place.budget": 200_000})
    yield "the same, under a binding budget: solving", "", solving(budget, runs=1)


@target
def place_harder_feeders(folder):
    yield "place, 3,000 candidates: solving", "", solving(utility(sections=3000).load(folder))
    hard = utility(loops=1, own_repair_times=True, equipment=("manual", "remote", "recloser"))
    work = "place, 1,000 candidates, reclosers too, a loop, every repair time different: solving"
    yield work, "", solving(hard.load(folder))
    small = utility(sections=300).load(folder)
    curve = median_s(lambda: planner.place(small, curve=True), runs=1)
    yield "`--curve`, 300 candidates, three ties, manual and remote", "", curve


@target
def schedule(folder):
    case = utility(feeders=10, sections=200)
    case.scenario["economics"] = {"years": 20, "load_growth": 0.03}
    for budget in (50_000, 150_000):
        scenario = planner.load(case.write(folder), {"plan.budget_per_year": budget})
        started, result = time.perf_counter(), planner.plan(scenario)
        work = f"plan, 10 feeders of 200 candidates, two switch types, 20 years, {budget:,} a year"
        yield work, "60 s, gap 1%", f"{time.perf_counter() - started:.0f} s, gap {result.gap:.2%}"


@target
def cut_sets(folder):
    path = utility(feeders=4, sections=500, ties=5, own_repair_times=True).write(folder)
    for order, goal in ((2, "seconds"), (3, "")):
        scenario = planner.load(path, {"settings.cut_order": order})
        work = f"cut sets of order {order}, 2,000 branches, 20 ties, every repair time different"
        yield work, goal, median_s(lambda scenario=scenario: planner.evaluate(scenario), runs=1)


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
    started, result = time.perf_counter(), planner.simulate("rbts-bus6", years=500_000)
    speed = result.simulated_years / (time.perf_counter() - started)
    yield "simulate RBTS Bus 6", "50,000 years a second", f"{speed:,.0f}"
    path = utility(feeders=20, sections=500, fused_share=0.7).write(folder)
    took = command("simulate", path, "--years", 10_000, runs=1)
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    work = "simulate 10,000 years of 10,000 branches, whole command"
    yield work, "60 s, 1 GB", f"{took}, {megabytes:.0f} MB"


@target
def imported_feeder(folder):
    script = SHARED / "data" / "opendss" / "ieee8500" / "Run_RecloserSiting.DSS"
    if script.exists():
        steps = (
            ("import", script, folder / "m"),
            ("evaluate", folder / "m"),
            ("place", folder / "m.toml"),
        )
        took = median_s(lambda: [command(*step, runs=1) for step in steps], runs=1)
        yield "import, evaluate and place the IEEE 8500-node feeder", "30 s", took
