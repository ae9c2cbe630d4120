"""From a scenario's candidates and equipment to a placement problem."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Floats, Ints, or_else, sum_by
from planner.economics.money import Asset
from planner.errors import InputError, Problem
from planner.network.model import Network
from planner.network.series import in_series
from planner.network.table import Table
from planner.placement.inexact import why_inexact
from planner.placement.limits import Limits
from planner.placement.options import Figure, Options, Plan
from planner.placement.problem import PlacementProblem
from planner.placement.rules import Buildable, buildable, listed_equipment
from planner.placement.series import SeriesLimit
from planner.placement.treatable import prices_of, treatable
from planner.reliability.cautions import pricing_problems
from planner.reliability.costs import CostTerms
from planner.reliability.measures import IndexWeights
from planner.reliability.meshed.equivalent import EquivalentTree, equivalent_tree
from planner.reliability.response import RECLOSER, DeviceResponse
from planner.reliability.zones import Zones
from planner.results import Item
from planner.scenario.model import Scenario
from planner.words import listing


@dataclass(frozen=True)
class Catalogue:
    """A scenario's placement problem, with what is needed to read its plans."""

    scenario: Scenario
    candidates: Table
    # As in `Treatable`.
    offers: Table
    problem: PlacementProblem
    tree: EquivalentTree
    warnings: tuple[str, ...]

    @property
    def inexact(self) -> str:
        """Why the problem's costs may exceed the network's, or "" if the two agree."""
        return why_inexact(self.tree)

    @property
    def items(self) -> dict[Item, int]:
        """The number of each option."""
        options, equipment = self.problem.options, self.scenario.options.equipment
        devices, treatments = self.split(np.arange(len(options)))
        sites, offers = self.sites(devices), self.treatments(treatments)
        names = [equipment[kind].name for kind in options.equipment[devices]]
        branches = self.scenario.network.branches["id"][offers["branch_index"]]
        items = (
            *map(Item, names, sites["branch"], sites["bus"]),
            *map(Item, offers["treatment"], branches),
        )
        return dict(zip(items, [*devices.tolist(), *treatments.tolist()], strict=True))

    def split(self, plan: Plan) -> tuple[Plan, Plan]:
        """Its devices, and its treatments."""
        is_device = self.problem.options.treatment[plan] == 0
        return plan[is_device], plan[~is_device]

    def sites(self, devices: Plan) -> Table:
        return self.candidates.take(self.problem.options.candidate[devices])

    def treatments(self, treatments: Plan) -> Table:
        return self.offers.take(self.problem.options.candidate[treatments])

    def equipped(self, network: Network, plan: Plan) -> Network:
        """The network with a plan's devices and treatments."""
        devices, treatments = self.split(plan)
        items = self.scenario.price_list.take(self.problem.options.equipment[devices])
        network = network.with_devices(self.sites(devices).assign(**items.columns))
        return network.with_treatments(self.treatments(treatments)) if len(treatments) else network

    def extremes(self, network: Network) -> tuple[Network, Network]:
        """With the worst that treatments can do to each branch, and with the best."""
        offers, branches, networks = self.offers, network.branches, []
        rows = offers["branch_index"]
        for pick in (np.maximum, np.minimum):
            factor, repair_h = np.ones(len(branches)), branches["repair_h"].copy()
            pick.at(factor, rows, offers["failure_factor"])
            pick.at(repair_h, rows, or_else(offers["repair_h"], branches["repair_h"][rows]))
            changed = branches.assign(
                failure_rate=branches["failure_rate"] * factor, repair_h=repair_h
            )
            networks.append(replace(network, branches=changed))
        return networks[0], networks[1]


def candidates_of(network: Network) -> Table:
    """The model's own, or else both ends of every branch whose type allows. None is in a loop."""
    topology, branches = network.topology, network.branches
    if network.candidates.given:
        return network.candidates.take(~topology.in_loop[network.candidates["branch_index"]])
    rows = np.flatnonzero(branches["candidate"] & ~topology.in_loop)
    upper = topology.upper_bus[rows]
    ends = np.column_stack([upper, topology.branch_ends[rows].sum(axis=1) - upper]).ravel()
    each = np.repeat(rows, 2)
    branch, bus = branches["id"][each], topology.bus_ids[ends]
    columns = {
        "id": branch + "@" + bus,
        "branch": branch,
        "bus": bus,
        "equipment": np.full(len(ends), "", dtype=object),
        "required": np.zeros(len(ends), dtype=bool),
        "capital": np.zeros(len(ends)),
        "branch_index": each,
        "node": (topology.branch_node[rows, None] + [0, 1]).ravel(),
        "feeder_index": branches["feeder_index"][each],
    }
    return Table("candidates", columns, branches.rows[each])


def check_placeable(scenario: Scenario, study: str, *others: Problem) -> None:
    """Raises what keeps a study from placing devices, together with its own problems."""
    network, problems = scenario.network, [*others, *pricing_problems(scenario, study)]
    candidates = network.candidates
    looped = network.topology.in_loop[candidates["branch_index"]]
    candidates.flag(
        problems,
        looped & candidates["required"],
        "branch",
        "a device is required here, but a branch in a closed loop cannot take a new one",
        "Add the device to devices, or open the loop by moving one of its branches to ties.",
    )
    rented = np.array([item.capital is None for item in scenario.options.equipment], dtype=bool)
    if rented.any() and candidates["capital"].any():
        candidates.flag(
            problems,
            (candidates["capital"] > 0)
            & listed_equipment(scenario, candidates)[:, rented].any(axis=1),
            "capital",
            "a site's capital takes the equipment's life, but equipment that may go here has only "
            "an annual_cost",
            "Give that equipment capital and life_years instead.",
        )
    if problems:
        raise InputError(*problems)


def catalogue_of(
    scenario: Scenario,
    candidates: Table,
    limits: Limits,
    peak_kw: Floats,
    ties: Table | None = None,
) -> Catalogue:
    """`peak_kw` is years by loads: the rules must hold in each of those years."""
    network, equipment = scenario.network, scenario.options.equipment
    rules = buildable(scenario, candidates, peak_kw)
    equivalent = equivalent_tree(
        network, candidates.take(np.unique(rules.allowed.nonzero()[0])), peak_kw, ties
    )
    treatments = treatable(scenario)
    zones, offered_zone = _with_offers(equivalent.zones, network, offers := treatments.offers)
    candidate, item = np.nonzero(rules.allowed)
    site_capital = candidates["capital"][candidate]
    capital = np.array([np.nan if each.capital is None else each.capital for each in equipment])
    rate = scenario.options.economics.real_rate
    own = np.array([Asset.of(each).annual_cost(rate) for each in equipment])
    per_unit = np.array([Asset.site(each, 1).annual_cost(rate) for each in equipment])
    offered_capital, offered_price = prices_of(scenario, offers)
    response = DeviceResponse.none(len(item) + len(offers))
    options = Options(
        np.append(candidate, np.arange(len(offers))),
        np.append(item, np.full(len(offers), -1)),
        np.append(zones.zone_of[candidates["node"]][candidate], offered_zone),
        response.adding(DeviceResponse.of(scenario.price_list)[item], np.arange(len(item))),
        np.append(capital[item] + site_capital, offered_capital),
        np.append(np.zeros_like(item), offers["number"] + 1),
    )
    prices = np.append(own[item] + per_unit[item] * site_capital, offered_price)
    required = np.zeros(zones.size, dtype=bool)
    must_treat = network.branches["treatment_required"][offers["branch_index"]]
    required[options.zone[np.append(candidates["required"][candidate], must_treat)]] = True
    order = np.argsort(options.zone, kind="stable")
    options, worth, free = options[order], IndexWeights(network), np.zeros(len(order))

    def figure(weights: Floats, per_option: Floats) -> Figure:
        return Figure(by_zone(network, zones, weights), per_option)

    problem = PlacementProblem(
        zones,
        options,
        required,
        _series_limits(scenario, zones, options, rules),
        objective=figure(CostTerms.of(scenario).weights(network), prices[order]),
        saidi=figure(worth.saidi(), free),
        saifi=figure(worth.saifi(), free),
        eens_kwh=figure(worth.eens_kwh(), free),
        limits=limits,
    )
    warnings = (*_warnings(scenario, candidates, rules), *treatments.warnings)
    return Catalogue(scenario, candidates, offers, problem, equivalent, warnings)


def _with_offers(zones: Zones, network: Network, offers: Table) -> tuple[Zones, Ints]:
    fault = len(network.sources) + offers["branch_index"]
    if not len(fault):
        return zones, fault
    before = zones.faults[fault]
    after = replace(
        before,
        rate=before.rate * offers["failure_factor"],
        temporary_rate=before.temporary_rate * offers["temporary_factor"],
        repair_h=or_else(offers["repair_h"], before.repair_h),
        treatment=offers["number"] + 1,
    )
    return zones.with_treatments(fault, after)


def by_zone(network: Network, zones: Zones, per_load: Floats) -> Floats:
    # Adding up in the order of the ids keeps row order from choosing among plans that tie.
    order = network.loads_by_id
    return sum_by(zones.load_zone[order], per_load[..., order], zones.size)


def _series_limits(
    scenario: Scenario, zones: Zones, options: Options, rules: Buildable
) -> tuple[SeriesLimit, ...]:
    def by_top(of_node: Ints) -> Ints:
        counts = np.full(zones.size, -1)
        counts[zones.zone_of] = of_node
        # A zone that only stands for part of a loop has what lies above it.
        above = zones.tree.nearest_above(counts >= 0)
        return np.append(counts, 0)[above]

    place, limits = scenario.options.place, []
    kinds = np.append(scenario.price_list["kind"], "treatment")[options.equipment]
    if place.max_in_series is not None:
        existing = by_top(in_series(scenario.network, "recloser"))
        adds = (kinds == "recloser") & (zones.response.protection[options.zone] != RECLOSER)
        nowhere = np.zeros(len(options), dtype=bool)
        limits.append(SeriesLimit("recloser", place.max_in_series, existing, adds, nowhere))
    ruled = np.append(~rules.unruled, False)[np.where(options.is_device, options.candidate, -1)]
    if place.fuse_rules and (fuses := (kinds == "fuse") & ruled).any():
        barred = (kinds == "recloser") & ruled
        most = place.max_fuses_in_series
        limits.append(SeriesLimit("fuse", most, by_top(rules.fuses), fuses, barred))
    return tuple(limits)


def _warnings(scenario: Scenario, candidates: Table, rules: Buildable) -> tuple[str, ...]:
    network, problems = scenario.network, list[Problem]()
    network.candidates.flag(
        problems,
        network.topology.in_loop[network.candidates["branch_index"]],
        "id",
        "these candidates lie in a closed loop, and are left out",
        "To equip them, open the loop by moving one of its branches to ties.",
    )
    candidates.flag(
        problems,
        rules.exempt,
        "id",
        "the rules allow no device at these required candidates, so they are exempt from the rules",
        "Check their protection, or allow other equipment there.",
    )
    warnings = [str(problem) for problem in problems]
    never = listed_equipment(scenario, candidates).any(axis=0) & ~rules.allowed.any(axis=0)
    if names := [scenario.options.equipment[number].name for number in np.flatnonzero(never)]:
        warnings.append(f"The rules allow this equipment at no candidate: {listing(names)}.")
    return tuple(warnings)
