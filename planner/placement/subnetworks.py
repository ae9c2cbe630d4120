"""A placement problem cut into independent subnetworks, each a problem of its own."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Flags, Ints, sum_by
from planner.placement.limits import Limits
from planner.placement.options import Figure, Plan
from planner.placement.problem import PlacementProblem
from planner.reliability.subnetworks import Subnetwork, groups_of


@dataclass(frozen=True)
class SubnetworkProblem:
    """`nodes` and `options` are the whole problem's numbers for its zones and options."""

    problem: PlacementProblem
    nodes: Ints
    options: Ints
    # False for the source's zone, where it is only there for its faults.
    own: Flags | bool = True

    def share_of(self, figure: Figure) -> Figure:
        worth = figure.worth.take(self.nodes, axis=1) * self.own
        return Figure(worth, figure.per_option[self.options])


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
    """In groups that are best solved together. They have the whole problem's objective."""
    parts = whole.remembered(_groups)
    if not parts:
        return [
            SubnetworkProblem(whole, np.arange(whole.zones.size), np.arange(len(whole.options)))
        ]
    return [
        replace(part, problem=part.problem.minimising(part.share_of(whole.objective)))
        for part in parts
    ]


def _groups(whole: PlacementProblem) -> list[SubnetworkProblem]:
    groups = groups_of(whole.subnetwork, whole.layers)
    return [subnetwork_problem(whole, members) for members in groups] if len(groups) > 1 else []


def subnetwork_problem(whole: PlacementProblem, members: Ints) -> SubnetworkProblem:
    """The problem on these zones, which are one or more neighbouring subnetworks."""
    part, options = Subnetwork.of(whole.zones, members), whole.options
    nodes = part.nodes
    devices = np.arange(*np.searchsorted(options.zone, [members[0], members[-1] + 1]))
    place = SubnetworkProblem(whole, nodes, devices, part.own)
    problem = PlacementProblem(
        part.zones,
        replace(options[devices], zone=np.searchsorted(nodes, options.zone[devices])),
        whole.required[nodes],
        tuple(limit.only(nodes, devices) for limit in whole.series),
        *(place.share_of(whole.objective), place.share_of(whole.saidi)),
        *(place.share_of(whole.saifi), place.share_of(whole.eens_kwh)),
        whole.limits,
    )
    return replace(place, problem=problem)
