"""From a scenario's candidates and equipment to a placement problem."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints, sum_by
from planner.economics.money import Asset
from planner.errors import InputError, Problem, listing
from planner.network.model import Network
from planner.network.series import in_series
from planner.network.table import Table
from planner.placement.inexact import why_inexact
from planner.placement.problem import Figure, Limits, Options, PlacementProblem, Plan
from planner.placement.rules import Buildable, buildable, listed_equipment
from planner.placement.series import SeriesLimit
from planner.reliability.cautions import pricing_problems
from planner.reliability.costs import CostTerms
from planner.reliability.measures import IndexWeights
from planner.reliability.meshed.equivalent import EquivalentTree, equivalent_tree
from planner.reliability.response import RECLOSER, DeviceResponse
from planner.reliability.zones import Zones
from planner.results import Item
from planner.scenario.model import Scenario


@dataclass(frozen=True)
class Catalogue:
    """A scenario's placement problem, with what is needed to read its plans."""

    scenario: Scenario
    candidates: Table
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
        sites = self.candidates.take(options.candidate)
        rows = zip(options.equipment.tolist(), sites["branch"], sites["bus"], strict=True)
        return {
            Item(equipment[kind].name, *site): number for number, (kind, *site) in enumerate(rows)
        }

    def equipped(self, network: Network, plan: Plan) -> Network:
        """The network with a plan's devices added."""
        options = self.problem.options
        sites, items = self.candidates.take(options.candidate[plan]), self.scenario.price_list
        return network.with_devices(sites.assign(**items.take(options.equipment[plan]).columns))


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
    zones = equivalent.zones
    site = zones.zone_of[candidates["node"]]
    by_site = np.argsort(site)
    row, item = np.nonzero(rules.allowed[by_site])
    candidate = by_site[row]
    response = DeviceResponse.of(scenario.price_list)
    capital = np.array([np.nan if each.capital is None else each.capital for each in equipment])
    site_capital = candidates["capital"][candidate]
    options = Options(
        candidate, item, site[candidate], response[item], capital[item] + site_capital
    )
    required = np.zeros(zones.size, dtype=bool)
    required[options.zone[candidates["required"][candidate]]] = True

    def figure(weights: Floats, per_option: Floats) -> Figure:
        return Figure(by_zone(network, zones, weights), per_option)

    economics, worth, free = (
        scenario.options.economics,
        IndexWeights(network),
        np.zeros(len(options)),
    )
    own, per_unit = (
        np.array(
            [
                [
                    asset.annual_cost(economics.real_rate)
                    for asset in (Asset.of(e), Asset.site(e, 1))
                ]
                for e in equipment
            ]
        )
        .reshape(-1, 2)
        .T
    )
    problem = PlacementProblem(
        zones,
        options,
        required,
        _series_limits(scenario, zones, options, rules),
        objective=figure(
            CostTerms.of(scenario).weights(network), own[item] + per_unit[item] * site_capital
        ),
        saidi=figure(worth.saidi(), free),
        saifi=figure(worth.saifi(), free),
        eens_kwh=figure(worth.eens_kwh(), free),
        limits=limits,
    )
    warnings = _warnings(scenario, candidates, rules)
    return Catalogue(scenario, candidates, problem, equivalent, warnings)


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
    kinds = np.array([item.kind for item in scenario.options.equipment], object)[options.equipment]
    if place.max_in_series is not None:
        existing = by_top(in_series(scenario.network, "recloser"))
        adds = (kinds == "recloser") & (zones.response.protection[options.zone] != RECLOSER)
        nowhere = np.zeros(len(options), dtype=bool)
        limits.append(SeriesLimit("recloser", place.max_in_series, existing, adds, nowhere))
    ruled = ~rules.unruled[options.candidate]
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
