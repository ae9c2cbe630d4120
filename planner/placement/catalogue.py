"""From a scenario's candidates and equipment to a placement problem."""

import numpy as np

from planner.arrays import Flags, Floats, sum_by
from planner.economics.money import Asset
from planner.errors import InputError, Problem
from planner.network.model import Network
from planner.network.scenario import Scenario
from planner.network.table import Table, split_list
from planner.placement.problem import Figure, Limits, Options, PlacementProblem, Plan
from planner.reliability.cautions import pricing_problems
from planner.reliability.guards import Guards
from planner.reliability.measures import Worth
from planner.reliability.segments import Segments


def candidates_of(network: Network) -> Table:
    """The model's own candidates, or else both ends of every branch."""
    if network.candidates.given:
        return network.candidates
    topology, branches = network.topology, network.branches
    eligible = np.repeat(branches["candidate"] & ~topology.in_loop, 2)
    upper = topology.upper_bus
    ends = np.column_stack([upper, topology.branch_ends.sum(axis=1) - upper]).ravel()
    branch, bus = np.repeat(branches["id"], 2), topology.bus_ids[ends]
    columns = {
        "id": branch + "@" + bus,
        "branch": branch,
        "bus": bus,
        "equipment": np.full(len(ends), "", dtype=object),
        "required": np.zeros(len(ends), dtype=bool),
        "capital": np.zeros(len(ends)),
        "branch_index": np.repeat(np.arange(len(branches)), 2),
        "node": (topology.branch_node[:, None] + [0, 1]).ravel(),
        "feeder_index": np.repeat(branches["feeder_index"], 2),
    }
    return Table("candidates", columns, np.repeat(branches.rows, 2)).take(eligible)


def check_placeable(scenario: Scenario, study: str, *others: Problem) -> None:
    """Raises what keeps a study from placing devices, together with its own problems."""
    problems = [*others, *scenario.network.loop_problems(study), *pricing_problems(scenario, study)]
    if problems:
        raise InputError(*problems)


def build_problem(
    scenario: Scenario, candidates: Table, limits: Limits, ties: Table | None = None
) -> PlacementProblem:
    network, catalogue = scenario.network, scenario.options.equipment
    segments = Segments.of(network, candidates["node"], ties)
    site = segments.segment_of[candidates["node"]]
    by_site = np.argsort(site)
    row, equipment = np.nonzero(_allowed(scenario, candidates)[by_site])
    candidate = by_site[row]
    guards = Guards.of(
        np.array([item.kind.replace("tie", "switch") for item in catalogue], dtype=object),
        np.array([scenario.switching_h(item) for item in catalogue], dtype=np.float64),
        np.ones(len(catalogue)),
    )
    capital = np.array([np.nan if item.capital is None else item.capital for item in catalogue])
    options = Options(candidate, equipment, site[candidate], guards[equipment], capital[equipment])
    required = np.zeros(segments.size, dtype=bool)
    required[site[candidates["required"]]] = True

    def figure(weights: Floats, per_option: Floats) -> Figure:
        return Figure(by_segment(network, segments, weights), per_option)

    economics, worth, free = scenario.options.economics, Worth(network), np.zeros(len(options))
    prices = np.array([Asset.of(item).annual_cost(economics.discount_rate) for item in catalogue])
    return PlacementProblem(
        segments,
        options,
        required,
        objective=figure(worth.cost(economics.tariff_per_kwh), prices[equipment]),
        saidi=figure(worth.saidi(), free),
        saifi=figure(worth.saifi(), free),
        eens_kwh=figure(worth.eens_kwh(), free),
        limits=limits,
    )


def by_segment(network: Network, segments: Segments, per_load: Floats) -> Floats:
    # Adding up in the order of the ids keeps row order from choosing among plans that tie.
    order = network.loads_by_id
    return sum_by(segments.load_segment[order], per_load[..., order], segments.size)


def _allowed(scenario: Scenario, candidates: Table) -> Flags:
    catalogue = scenario.options.equipment
    rows = {
        cell: [
            item.kind != "tie" and (item.name in split_list(cell) or not split_list(cell))
            for item in catalogue
        ]
        for cell in set(candidates["equipment"])
    }
    allowed = np.array([rows[cell] for cell in candidates["equipment"]], dtype=bool)
    return allowed.reshape(len(candidates), len(catalogue))


def equipped(
    network: Network, scenario: Scenario, problem: PlacementProblem, plan: Plan
) -> Network:
    """The network with a plan's devices added."""
    options = problem.options
    sites = candidates_of(scenario.network).take(options.candidate[plan])
    kinds = [scenario.options.equipment[number].kind for number in options.equipment[plan]]
    return network.with_devices(
        sites.assign(kind=np.array(kinds, dtype=object), switching_h=options.guards.open_h[plan])
    )
