"""Prices the user's own plan, and finds the rules and limits that it breaks."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from planner.arrays import Flags
from planner.diagrams import InstalledPlan, Proposal
from planner.economics.money import Asset
from planner.network.checks import repeats
from planner.network.model import Network
from planner.network.series import in_series
from planner.network.table import positions
from planner.placement.catalogue import candidates_of
from planner.placement.limits import LIMIT_ROUNDING, Limits
from planner.placement.rules import Surroundings, buildable, listed_equipment
from planner.placement.treatable import listed_treatments, priced_km
from planner.placement.wording import many_reclosers
from planner.reliability.costs import CostTerms
from planner.reliability.indices import Outages
from planner.reliability.priced_plan import PricedPlan
from planner.reliability.single_faults import single_outages
from planner.scenario.equipment import Equipment
from planner.scenario.model import Scenario
from planner.words import counted, listing

_COLUMNS = ("equipment", "kind", "branch", "bus", "tie", "feeder", "switching_h")


def price_plan(
    scenario: Scenario, plan: InstalledPlan, outages: Callable[[Network], Outages]
) -> PricedPlan:
    """`scenario` has the network without the plan. `outages` is the study's own evaluator."""
    devices, treatments = _priced(scenario, plan), _treated(scenario, plan)
    capital = devices["capital"].sum() + treatments["capital"].sum()
    broken = (
        *_at_sites(scenario, plan),
        *_on_branches(scenario, treatments),
        *_over_limits(scenario, plan, len(devices), capital),
    )
    warnings = [*plan.warnings, *(f"Your plan breaks a rule: {each}." for each in broken)]
    unpriced = treatments[treatments["annual_cost"].isna()]
    if no_length := unpriced["branch"][~(unpriced["length_km"] > 0)].tolist():
        warnings.append(f"A treatment is priced by length, and {listing(no_length)} has none.")
    names = *devices["equipment"][devices["annual_cost"].isna()], *unpriced["treatment"]
    if unknown := list(dict.fromkeys(names)):
        warnings.append(
            f"The total cost is not known, since nothing gives a price for {listing(unknown)}. "
            "Use a scenario with that price list."
        )
    return PricedPlan(
        plan,
        devices,
        outages(scenario.network),
        outages(plan.network),
        replace(
            CostTerms.of(scenario),
            has_treatments=bool(scenario.options.treatment) or len(treatments) > 0,
        ),
        broken,
        (*warnings, *many_reclosers(plan.network)),
        treatments,
        scenario.options.economics.currency,
    )


def _priced(scenario: Scenario, plan: InstalledPlan) -> pd.DataFrame:
    network, rate = scenario.network, scenario.options.economics.real_rate
    price_list = {item.name: item for item in scenario.options.equipment}
    sites, ties = network.candidates, network.ties
    site_capital = dict(
        zip(zip(sites["branch"], sites["bus"], strict=True), sites["capital"], strict=True)
    )
    feeder_of = dict(zip(network.branches["id"], network.branches["feeder_index"], strict=True))
    rows = []
    for each in (each for each in plan.proposals if each.kind != "treatment"):
        item = price_list.get(each.equipment)
        assets = [Asset.of(item)] if item else []
        if item and (works := site_capital.get((each.branch, each.bus))):
            assets.append(Asset.site(item, works))
        for tie in np.flatnonzero((ties["id"] == each.tie) & (ties["status"] == "candidate")):
            assets.append(Asset("construction", ties["capital"][tie], ties["life_years"][tie], 0.0))
        prices = math.nan, each.annual_cost
        if item or each.equipment == each.kind == "tie":
            capital = sum(math.nan if asset.capital is None else asset.capital for asset in assets)
            prices = capital, sum(asset.annual_cost(rate) for asset in assets)
        feeder = network.feeders[feeder_of[each.branch]] if each.branch else ""
        place = each.equipment, each.kind, each.branch, each.bus, each.tie, feeder
        rows.append((*place, each.switching_h, *prices))
    numbers = dict.fromkeys(("switching_h", "capital", "annual_cost"), float)
    return pd.DataFrame(rows, columns=[*_COLUMNS, "capital", "annual_cost"]).astype(numbers)


def _treated(scenario: Scenario, plan: InstalledPlan) -> pd.DataFrame:
    network, rate = scenario.network, scenario.options.economics.real_rate
    price_list = {each.name: each for each in scenario.options.treatment}
    proposals = [each for each in plan.proposals if each.kind == "treatment"]
    names = np.array([each.branch for each in proposals], dtype=object)
    branches, rows = network.branches.take(positions(names, network.branches["id"])), []
    columns = branches["feeder_index"], branches["length_km"], priced_km(branches)
    for each, feeder, length_km, km in zip(proposals, *columns, strict=True):
        prices = math.nan, each.annual_cost
        if each.equipment in price_list and length_km > 0:
            asset = Asset.of_treatment(price_list[each.equipment], km)
            prices = asset.capital or 0.0, asset.annual_cost(rate)
        rows.append((each.branch, each.equipment, network.feeders[feeder], length_km, *prices))
    numbers = dict.fromkeys(("length_km", "capital", "annual_cost"), float)
    return pd.DataFrame(rows, columns=["branch", "treatment", "feeder", *numbers]).astype(numbers)


def _on_branches(scenario: Scenario, treated: pd.DataFrame) -> Iterator[str]:
    branches, names = scenario.network.branches, [x.name for x in scenario.options.treatment]
    if not names:
        return
    rows = positions(treated["branch"].to_numpy(), branches["id"])
    allowed = listed_treatments(scenario)[
        rows, [names.index(name) for name in treated["treatment"]]
    ]
    if not allowed.all():
        refusing = listing(branches["id"][rows[~allowed]].tolist())
        yield f"the branch does not allow this treatment ({refusing})"
    if len(left := np.setdiff1d(np.flatnonzero(branches["treatment_required"]), rows)):
        yield f"a branch that must be treated is not ({listing(branches['id'][left].tolist())})"


def _at_sites(scenario: Scenario, plan: InstalledPlan) -> Iterator[str]:
    network, limits = scenario.network, scenario.options.place
    new = plan.network.devices.take(np.arange(len(network.devices), len(plan.network.devices)))
    proposals = [each for each in plan.proposals if each.bus]
    names = np.array([each.equipment for each in proposals], dtype=object)
    candidates, peak_kw = candidates_of(network), network.loads["peak_kw"][None]
    looped = network.topology.in_loop[new["branch_index"]]
    row = np.where(looped, -1, positions(new["node"], candidates["node"]))

    def broken(objections: dict[str, Flags], among: Flags) -> Iterator[str]:
        for words, where in objections.items():
            if places := [_place(proposals[number]) for number in np.flatnonzero(where & among)]:
                yield f"{words} ({listing(places)})"

    yield from broken(
        {
            "a branch in a closed loop takes no new device": looped,
            "this site is not a candidate": ~looped & (row < 0),
            "a site takes only one new device": ~looped & repeats(new["node"]),
        },
        np.ones(len(new), dtype=bool),
    )
    exempt = np.append(buildable(scenario, candidates, peak_kw).exempt, False)[row]
    listed = listed_equipment(scenario, candidates)
    before, after = Surroundings(network, peak_kw), Surroundings(plan.network, peak_kw)
    for number, item in enumerate(_equipment(scenario, proposals)):
        objections = before.own_objections(item, new)
        objections |= after.fuse_objections(item, new, limits, installed=True)
        if number < listed.shape[1]:
            unlisted = ~np.append(listed[:, number], True)[row]
            objections["the candidate does not allow this equipment"] = unlisted
        yield from broken(objections, (names == item.name) & ~looped & ~exempt)
    if empty := candidates["id"][
        candidates["required"] & ~np.isin(np.arange(len(candidates)), row)
    ].tolist():
        yield f"a required candidate gets no device ({listing(empty)})"


def _equipment(scenario: Scenario, proposals: list[Proposal]) -> list[Equipment]:
    """The price list, and then what the plan describes by itself."""
    items = {item.name: item for item in scenario.options.equipment}
    for each in proposals:
        keys = {"name": each.equipment, "kind": each.kind, "annual_cost": 0.0}
        items.setdefault(each.equipment, Equipment.model_validate(keys))
    return list(items.values())


def _place(proposal: Proposal) -> str:
    return f"{proposal.equipment} on {proposal.branch} at {proposal.bus}"


def _over_limits(
    scenario: Scenario, plan: InstalledPlan, count: int, capital: float
) -> Iterator[str]:
    place, reached = scenario.options.place, {}
    limits = place.model_copy(update=vars(Limits.of(place, max(plan.year - 1, 0))))
    # The count and the budget are for one purchase, and not for a schedule.
    if not plan.year:
        reached["budget"] = "its capital is", capital
        if limits.count not in (None, count):
            yield f"it has {counted(count, 'device')}, and place.count is {limits.count}"
    if limits.max_in_series is not None:
        reclosers = in_series(plan.network, "recloser").max()
        reached["max_in_series"] = "the number of reclosers in series is", reclosers
    if (limits.max_saidi, limits.max_saifi, limits.max_outage_h) != (None,) * 3:
        outages = single_outages(plan.network)
        reached["max_saidi"] = "its SAIDI is", outages.system()["saidi"]
        reached["max_saifi"] = "its SAIFI is", outages.system()["saifi"]
        reached["max_outage_h"] = (
            "the outage hours of the worst-served load are",
            outages.outage_h.max(),
        )
    for name, (words, value) in reached.items():
        if (bound := getattr(limits, name)) is not None and value > bound * LIMIT_ROUNDING:
            yield f"{words} {round(value, 4):,.10g}, and place.{name} is {bound:,.10g}"
