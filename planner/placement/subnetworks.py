"""A placement problem cut into independent subnetworks, each a problem of its own."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Ints, sum_by
from planner.placement.problem import Figure, Limits, PlacementProblem, Plan
from planner.reliability.subnetworks import Subnetwork, groups_of


@dataclass(frozen=True)
class SubnetworkProblem:
    """`nodes` and `options` are the whole problem's numbers for its zones and options."""

    problem: PlacementProblem
    nodes: Ints
    options: Ints

    def part_of(self, plan: Plan) -> Plan:
        return np.flatnonzero(np.isin(self.options, plan))


def of_plan(whole: PlacementProblem, plan: Plan) -> PlacementProblem:
    """The problem whose only options are the plan's, in order. It has far fewer zones."""
    options = whole.options[plan]
    zones, number = whole.zones.merged(options.zone)

    def figure(of: Figure) -> Figure:
        return Figure(sum_by(number, of.worth, zones.size), of.per_option[plan])

    return PlacementProblem(
        zones,
        replace(options, zone=number[options.zone]),
        np.zeros(zones.size, dtype=bool),
        (),
        figure(whole.objective),
        figure(whole.saidi),
        figure(whole.saifi),
        figure(whole.eens_kwh),
        Limits(),
    )


def subnetwork_problems(whole: PlacementProblem) -> list[SubnetworkProblem]:
    groups = groups_of(whole.subnetwork, whole.zones.layers(whole.options.response.open_h))
    if len(groups) == 1:
        return [SubnetworkProblem(whole, groups[0], np.arange(len(whole.options)))]
    return [subnetwork_problem(whole, members) for members in groups]


def subnetwork_problem(whole: PlacementProblem, members: Ints) -> SubnetworkProblem:
    """The problem on these zones, which are one or more neighbouring subnetworks."""
    part, options = Subnetwork.of(whole.zones, members), whole.options
    nodes = part.nodes
    devices = np.arange(*np.searchsorted(options.zone, [members[0], members[-1] + 1]))

    def figure(of: Figure) -> Figure:
        return Figure(of.worth.take(nodes, axis=1) * part.own, of.per_option[devices])

    problem = PlacementProblem(
        part.zones,
        replace(options[devices], zone=np.searchsorted(nodes, options.zone[devices])),
        whole.required[nodes],
        tuple(limit.only(nodes, devices) for limit in whole.series),
        figure(whole.objective),
        figure(whole.saidi),
        figure(whole.saifi),
        figure(whole.eens_kwh),
        whole.limits,
    )
    return SubnetworkProblem(problem, nodes, devices)
