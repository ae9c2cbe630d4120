import itertools
import random
from contextlib import suppress
from copy import deepcopy
from functools import cache

import highspy
import pytest

import planner
from planner.investment.schedule import scheduling
from planner.investment.schedule.bound import branching
from tests.benchmarks.networks import utility
from tests.support.cases import random_case, rows, two_sections
from tests.support.literal import Literal, choices, yearly_price
from tests.support.rules import obeys_the_rules

YEARS, RATE = 3, 0.08


def growing_case(seed, movable=False):
    """Three candidates and a candidate tie, or with moves two candidates and an upgrade."""
    case, rng = random_case(seed, buses=8, candidates=2 if movable else 3), random.Random(seed)
    equipment = case.scenario["equipment"]
    for item in equipment:
        item.update(life_years=rng.choice([2, 20, 20]), upkeep=0.02, capital=item["capital"] // 4)
        if movable:
            item["move_cost"] = rng.choice([0, 30])
    equipment.append({"name": "ats", "kind": "tie", "switching_h": 0.01, "capital": 900})
    tie = {"id": "new", "from": "b7", "availability": 1, "switching_h": 1.5, "capacity_kw": 900}
    if seed % 2:
        tie["to"] = f"b{rng.randrange(7)}"
    if not movable:
        tie.update(status="candidate", capital=rng.randint(0, 1500), life_years=rng.choice([2, 40]))
    case.tables["ties"] = [{**other, "switching_h": 0} for other in case.rows("ties")[:1]] + [tie]
    for load in case.rows("loads"):
        load["growth"] = rng.choice([0, 0.3, 1, -0.6] if movable else [0, 0.3, 0.8])
    case.scenario["economics"].update(years=YEARS)
    budgets = [rng.choice([0.6, 1, 1.7]) * (equipment[0]["capital"] + 900) for _ in range(YEARS)]
    case.scenario["plan"] = {"budget_per_year": budgets}
    return case


def every_schedule(case):
    """The present cost, each year's SAIDI and the picks of each schedule that the budgets allow."""
    inflation, plan = case.scenario["economics"].get("inflation", 0), case.scenario["plan"]
    budgets = [x / (1 + inflation) ** year for year, x in enumerate(plan["budget_per_year"])]
    tie, ats = case.rows("ties")[-1], case.scenario["equipment"][-1]
    works = [{"name": "works", **tie}] if "status" in tie else []
    sites = [*choices(case), [None, ats]]

    @cache
    def outages(picks, year):
        grown = deepcopy(case)
        for load in grown.rows("loads"):
            for name in ("average_kw", "peak_kw"):
                load[name] *= (1 + load["growth"]) ** year
        *devices, switch = (site[pick] for site, pick in zip(sites, picks, strict=True))
        if switch:
            grown.rows("ties")[-1].update(status="existing", switching_h=ats["switching_h"])
        system = Literal(grown, [device for device in devices if device]).system()
        tariff = case.scenario["economics"]["tariff_per_kwh"]
        return system["ecost"] + tariff * system["eens_kwh"], system["saidi"]

    def allowed(picks):
        bought = [site[pick] for site, pick in zip(sites[:-1], picks, strict=False) if site[pick]]
        return obeys_the_rules(case, bought, YEARS)

    stocks = list(filter(allowed, itertools.product(*(range(len(site)) for site in sites))))
    movable = "move_cost" in case.scenario["equipment"][0]

    def may_follow(before, after):
        return movable or all(
            old == new or not site[old] for site, old, new in zip(sites, before, after, strict=True)
        )

    schedules = [(stock,) for stock in stocks]
    for _ in range(YEARS - 1):
        schedules = [
            (*so_far, stock)
            for so_far in schedules
            for stock in stocks
            if may_follow(so_far[-1], stock)
        ]
    for schedule in schedules:
        spent, cost, before = [0] * YEARS, 0, [None] * len(sites)
        for year, picks in enumerate(schedule):
            now = [site[pick] for site, pick in zip(sites, picks, strict=True)]
            gone = [old for old, new in zip(before, now, strict=True) if old and old is not new]
            for old, new in zip(before, now, strict=True):
                moved = [
                    item
                    for item in gone
                    if new and item["name"] == new["name"] and "move_cost" in item
                ]
                if new is not old and moved:
                    gone.remove(moved[0])
                    spent[year] += new["move_cost"]
                    cost += new["move_cost"] / (1 + RATE) ** year
                elif new and new is not old:
                    for asset in [new, *(works if new is ats else [])]:
                        for paid in range(year, YEARS, asset.get("life_years", 20)):
                            spent[paid] += asset["capital"]
                        cost += sum(
                            yearly_price(asset) / (1 + RATE) ** (y + 1) for y in range(year, YEARS)
                        )
            since = 0 if plan.get("carry_over") else year
            if gone or sum(spent[since : year + 1]) > sum(budgets[since : year + 1]):
                break
            cost, before = cost + outages(picks, year)[0] / (1 + RATE) ** (year + 1), now
        else:
            yield cost, [outages(picks, year)[1] for year, picks in enumerate(schedule)], schedule


def check_against(best, scenario, monkeypatch, **options):
    result = planner.plan(scenario, **options)
    assert result.proven
    assert result.present_cost == pytest.approx(best, rel=1e-7)
    # The bound must hold where the network is too large for the full model.
    bounds, search = [], scheduling._search

    def watched(found, relaxation, *others):
        search(found, relaxation, *others)
        bounds.append(max(found.lower_bound, relaxation.bound))

    monkeypatch.setattr(scheduling, "_search", watched)
    monkeypatch.setattr(scheduling, "_close_gap", lambda *_: None)
    monkeypatch.setattr(branching, "_MOST_SPLITS", 3)
    monkeypatch.setattr(scheduling, "_ROUNDS", 12)
    with suppress(planner.InputError, planner.LimitsError):
        planner.plan(scenario, **options)
    assert 0 < bounds[0] <= best * (1 + 1e-9)
    return result


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_schedules_equal_exhaustive_search(seed, tmp_path, monkeypatch):
    case = growing_case(seed, movable=seed % 4 == 3)
    schedules = [(cost, max(saidi)) for cost, saidi, _ in every_schedule(case)]
    if schedules and seed % 3 == 0:
        limit = min(saidi for _, saidi in schedules) * (1.001 if seed % 2 else 0.99)
        case.scenario["place"] = {"max_saidi": limit}
        reachable = min(saidi for _, saidi in schedules)
        schedules = [schedule for schedule in schedules if schedule[1] <= limit]
    scenario = case.load(tmp_path)
    if not schedules:
        with pytest.raises(planner.LimitsError) as failure:
            planner.plan(scenario)
        assert "place" not in case.scenario or failure.value.best == pytest.approx(reachable)
        return
    result = check_against(min(schedules)[0], scenario, monkeypatch)
    assert result.cash_flow["present_value"].sum() == pytest.approx(result.npv, abs=1e-6)
    assert (result.years["spent"] <= result.years["budget"] + 1e-6).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5, 7, 8, 10])
def test_what_is_not_spent_carries_over(seed, tmp_path, monkeypatch):
    case = growing_case(seed, movable=seed % 4 == 3)
    case.scenario["plan"]["carry_over"] = True
    result = check_against(min(every_schedule(case))[0], case.load(tmp_path), monkeypatch)
    assert (result.years["spent"].cumsum() <= result.years["budget"].cumsum() + 1e-6).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 4, 5, 8, 10])
def test_inflation_shrinks_the_later_budgets(seed, tmp_path, monkeypatch):
    case = growing_case(seed)
    case.scenario["economics"]["inflation"] = 0.3
    case.scenario["plan"]["carry_over"] = seed > 4
    check_against(min(every_schedule(case))[0], case.load(tmp_path), monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 4, 5, 8, 10])
def test_sites_with_costs_of_their_own(seed, tmp_path, monkeypatch):
    case = growing_case(seed)
    for number, candidate in enumerate(case.rows("candidates")):
        candidate["capital"] = 70 * number
    check_against(min(every_schedule(case))[0], case.load(tmp_path), monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5, 7])
def test_a_limit_for_each_year(seed, tmp_path, monkeypatch):
    case = growing_case(seed, movable=seed % 4 == 3)
    schedules = list(every_schedule(case))
    limits = [saidi * 1.0001 for saidi in min(schedules, key=lambda each: each[1][::-1])[1]]
    case.scenario["place"] = {"max_saidi": limits}
    best = min(cost for cost, saidi, _ in schedules if all(map(float.__le__, saidi, limits)))
    result = check_against(best, case.load(tmp_path), monkeypatch)
    assert (result.years["saidi"] <= limits).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5, 7])
def test_a_replan_keeps_the_first_year(seed, tmp_path, monkeypatch):
    case = growing_case(seed, movable=seed % 4 == 3)
    schedules = list(every_schedule(case))
    first = max(schedules, key=lambda each: (sum(map(bool, each[2][0][:-1])), each[0]))[2][0]
    bought = [site[pick] for site, pick in zip(choices(case), first, strict=False) if site[pick]]
    keep = [
        {"year": 1, "equipment": x["name"], "branch": x["branch"], "bus": x["bus"]} for x in bought
    ]
    keep += [{"year": 1, "equipment": "ats", "tie": "new"}] * first[-1]
    best = min(cost for cost, _, picks in schedules if picks[0] == first)
    result = check_against(best, case.load(tmp_path), monkeypatch, keep=keep)
    assert (result.schedule["year"] == 1).sum() == len(keep)


@pytest.mark.slow
def test_keeping_a_whole_schedule_gives_it_back(tmp_path):
    earlier = planner.plan("eight-section-cable-growth")
    planner.write(earlier, tmp_path / "earlier.xlsx")
    again = planner.plan(
        "eight-section-cable-growth", keep=tmp_path / "earlier.xlsx", keep_years=len(earlier.years)
    )
    assert again.present_cost == pytest.approx(earlier.present_cost)
    with pytest.raises(planner.InputError, match="no such year"):
        planner.plan("eight-section-cable-growth", keep=earlier, keep_years=99)
    with pytest.raises(planner.InputError, match="no schedule to keep"):
        planner.plan("eight-section-cable-growth", keep_years=1)


def test_a_row_has_its_own_saving(tmp_path):
    case = tied_feeder()
    case.scenario["equipment"][0]["capital"] = 850
    switch, tie = planner.plan(case.write(tmp_path)).schedule.to_dict("records")
    # The switch alone saves 80 a year and the tie alone nothing; together they save 95.
    assert [switch["saving"], tie["saving"]] == pytest.approx([95, 15])
    price = yearly_price(case.scenario["equipment"][0])
    assert switch["benefit_cost_ratio"] == pytest.approx(95 / price)


@pytest.mark.slow
def test_the_worth_of_budget_agrees_with_a_second_run(tmp_path, monkeypatch):
    monkeypatch.setattr(scheduling, "_close_gap", lambda *_: None)
    monkeypatch.setattr(scheduling, "_ROUNDS", 30)
    case = utility(feeders=8, sections=12, ties=0)
    case.scenario["equipment"] = [{**case.scenario["equipment"][0], "capital": 100}]
    case.scenario["economics"] = {"years": 3}
    path = case.write(tmp_path)
    lean, rich = (
        planner.plan(path, overrides={"plan.budget_per_year": [first, 800, 800]})
        for first in (1000, 1100)
    )
    gained = (rich.npv - lean.npv) / 100
    worth = [each.years["budget_worth"][0] for each in (lean, rich)]
    assert gained > 0
    assert sum(worth) / 2 == pytest.approx(gained, rel=0.15)


@pytest.mark.slow
def test_the_bound_holds_for_feeders_that_share_ties(tmp_path, monkeypatch):
    case = utility(feeders=3, sections=6, ties=1)
    for tie in case.rows("ties"):
        tie.update(status="candidate", capital=300)
    for item in case.scenario["equipment"]:
        item["capital"] //= 20
    case.scenario.update(economics={"years": 4, "load_growth": 0.2}, plan={"budget_per_year": 900})
    exact = planner.plan(case.load(tmp_path))
    assert exact.proven
    assert (exact.schedule["tie"] != "").any()
    monkeypatch.setattr(scheduling, "_close_gap", lambda *_: None)
    rough = planner.plan(case.load(tmp_path))
    assert 0.95 * exact.present_cost < rough.lower_bound <= exact.present_cost * (1 + 1e-9)


def tied_feeder():
    case = two_sections()
    case.tables["ties"] = rows("id from status capital capacity_kw", "T B candidate 30 60")
    case.tables["candidates"] = rows("id branch", "C M2")
    case.scenario["equipment"][0]["capital"] = 650
    return case


def test_a_tie_and_its_switch_are_bought_together(tmp_path):
    # The switch alone saves 80 a year and the tie alone nothing; together they save 95.
    case = tied_feeder()
    case.scenario["equipment"][0]["capital"] = 850
    schedule = planner.plan(case.write(tmp_path)).to_dict()["schedule"]
    assert [(row["year"], row.get("branch"), row.get("tie")) for row in schedule] == [
        (1, "M2", None),
        (1, None, "T"),
    ]


def test_a_tie_that_the_load_outgrows(tmp_path):
    case = tied_feeder()
    case.scenario["economics"] = {"years": 6, "load_growth": 0.05}
    years = planner.plan(case.write(tmp_path)).years
    # 50 kW grows past 60 in year 5.
    assert list(years["worst_outage_h"]) == pytest.approx([1.1] * 4 + [1.4] * 2)


def test_a_move_follows_the_load(tmp_path):
    case = two_sections()
    case.tables["branches"] += rows(
        "id from to failure_rate repair_h", "M3 S C 0 0", "M4 C D 0.2 5"
    )
    case.tables["devices"] += rows("id branch kind", "CB2 M3 breaker")
    case.tables["loads"] = rows(
        "id bus sector average_kw growth", "LA A kwh 100 -0.9", "LC C kwh 40 1"
    )
    case.scenario["equipment"][0]["move_cost"] = 5
    case.scenario.update(economics={"years": 3}, plan={"budget_per_year": [100, 5, 0]})
    result = planner.plan(case.write(tmp_path))
    (drawn,) = result.diagram().proposals
    assert (drawn.branch, drawn.year, drawn.moved) == ("M4", 2, True)
    assert result.schedule[["year", "action", "candidate", "moved_from"]].to_numpy().tolist() == [
        [1, "buy", "M2@A", ""],
        [2, "move", "M4@C", "M2@A"],
    ]


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_the_written_model_has_the_same_optimum(suffix, tmp_path):
    path = tmp_path / f"model.{suffix}"
    result = planner.plan(growing_case(1).write(tmp_path), write_model=path)
    solver = highspy.Highs()
    solver.setOptionValue("mip_rel_gap", 0)
    solver.readModel(str(path))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(result.present_cost)
