"""A placement problem cut into independent pieces, each a problem of its own."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Ints, sum_by
from planner.placement.problem import Figure, Limits, PlacementProblem, Plan
from planner.reliability.blocks import Cut, groups_of


@dataclass(frozen=True)
class Piece:
    """`nodes` and `options` are the whole problem's numbers for its segments and options."""

    problem: PlacementProblem
    nodes: Ints
    options: Ints

    def part_of(self, plan: Plan) -> Plan:
        return np.flatnonzero(np.isin(self.options, plan))


def of_plan(whole: PlacementProblem, plan: Plan) -> PlacementProblem:
    """The problem whose only options are the plan's, in order. It has far fewer segments."""
    options = whole.options[plan]
    segments, number = whole.segments.merged(options.segment)

    def figure(of: Figure) -> Figure:
        return Figure(sum_by(number, of.worth, segments.size), of.per_option[plan])

    return PlacementProblem(
        segments,
        replace(options, segment=number[options.segment]),
        np.zeros(segments.size, dtype=bool),
        (),
        figure(whole.objective),
        figure(whole.saidi),
        figure(whole.saifi),
        figure(whole.eens_kwh),
        Limits(),
    )


def pieces(whole: PlacementProblem) -> list[Piece]:
    groups = groups_of(whole.block, whole.segments.layers(whole.options.guards.open_h))
    if len(groups) == 1:
        return [Piece(whole, groups[0], np.arange(len(whole.options)))]
    return [piece(whole, members) for members in groups]


def piece(whole: PlacementProblem, members: Ints) -> Piece:
    """The problem on these segments, which are one or more neighbouring blocks."""
    cut, options = Cut.of(whole.segments, members), whole.options
    nodes = cut.nodes
    devices = np.arange(*np.searchsorted(options.segment, [members[0], members[-1] + 1]))

    def figure(of: Figure) -> Figure:
        return Figure(of.worth.take(nodes, axis=1) * cut.own, of.per_option[devices])

    problem = PlacementProblem(
        cut.segments,
        replace(options[devices], segment=np.searchsorted(nodes, options.segment[devices])),
        whole.required[nodes],
        tuple(limit.only(nodes, devices) for limit in whole.series),
        figure(whole.objective),
        figure(whole.saidi),
        figure(whole.saifi),
        figure(whole.eens_kwh),
        whole.limits,
    )
    return Piece(problem, nodes, devices)
