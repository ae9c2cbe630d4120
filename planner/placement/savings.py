"""What each device of a plan saves, given some of the others: all of them from one set of sweeps.

A device does three things. It holds back the faults beneath it, it lets a tie pick up the load
beneath it, and it keeps the far end of a tie live for the faults beneath it. Each is a product of
amounts that do not depend on that device. See "Ranking the purchases" in docs/method.md.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from planner.arrays import Flags, Floats, Ints, sum_by
from planner.network.tree import Tree
from planner.placement.problem import Figure, PlacementProblem
from planner.placement.tree.factors import stage_factors
from planner.reliability.response import UNPROTECTED, DeviceResponse
from planner.reliability.sweep import meet
from planner.reliability.temporary import temporary_outages
from planner.reliability.transfers import NO_TIE, OUTSIDE

_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Terms:
    """Copies of the tree side by side, each for one term of a figure's permanent outages.

    A term is one factor of one stage, in one outcome of the ties, with the ties of the highest
    `level` apexes live. `figure` is by copy, and the other arrays are copies by zones, flat.
    """

    tree: Tree
    figure: Ints
    start_h: Floats
    faults: Floats
    loads: Floats
    # Whether a live tie can carry the load beneath the zone.
    carried: Flags
    level: Ints
    # The apexes above each zone. Their ties are live for the faults that its top holds back.
    apexes_above: Ints


class Savings:
    """For asking many times, as devices are added."""

    def __init__(self, problem: PlacementProblem, figures: Sequence[Figure]) -> None:
        self._problem, self._figures = problem, figures
        self._batches = list(terms_of(problem, figures)) if len(problem.options) else []
        self._protective = problem.options.response.protection > UNPROTECTED
        self._temporary: dict[bytes, Floats] = {}

    @property
    def only_fall(self) -> bool:
        """Whether no device can add to what another saves.

        One can by keeping the far end of the other's tie live, or by clearing temporary faults.
        """
        zones = self._problem.zones
        temporary = zones.faults.temporary_rate.any() or zones.settings.fuse_saving
        outside = (zones.transfers.apex == OUTSIDE).all()
        return bool(outside and not (temporary and self._protective.any()))

    def given(self, installed: Ints) -> Floats:
        """Figures by options. Those of the `installed` options leave out temporary faults."""
        problem, protective = self._problem, installed[self._protective[installed]]
        if (key := protective.tobytes()) not in self._temporary:
            others = np.setdiff1d(np.arange(len(problem.options)), installed)
            self._temporary = {key: temporary_savings(problem, self._figures, protective, others)}
        saved = self._temporary[key].copy()
        for terms in self._batches:
            np.add.at(saved, terms.figure, permanent_savings(problem, terms, installed))
        return saved


def terms_of(problem: PlacementProblem, figures: Sequence[Figure]) -> Iterator[Terms]:
    """In batches, since many switching times and availabilities make very many."""
    zones, tree = problem.zones, problem.zones.tree
    is_apex = np.isin(np.arange(len(tree)), zones.transfers.apex)
    apexes = tree.count_above(is_apex)
    stages = zones.stages(problem.options.response.open_h)

    def each() -> Iterator[tuple[int, float, Floats, Floats, Flags, int]]:
        for number, figure in enumerate(figures):
            for stage in stage_factors(zones, stages, figure.worth):
                for chance, apex in zones.outcomes(stage.start_h):
                    needed = np.where(apex == OUTSIDE, 0, apexes.take(apex, mode="clip"))
                    for level in range(int(apexes.max()) + 1):
                        carried = (apex != NO_TIE) & (needed <= level)
                        for faults, loads in zip(stage.faults, stage.loads, strict=True):
                            yield number, stage.start_h, chance * faults, loads, carried, level

    rows = each()
    while batch := list(islice(rows, max(1, _CELLS_AT_ONCE // len(tree)))):
        figure, start_h, faults, loads, carried, level = map(np.array, zip(*batch, strict=True))
        yield Terms(
            tree.repeat(len(batch)),
            figure,
            start_h.repeat(len(tree)),
            faults.ravel(),
            loads.ravel(),
            carried.ravel(),
            level.repeat(len(tree)),
            np.tile(apexes - is_apex, len(batch)),
        )


def permanent_savings(problem: PlacementProblem, terms: Terms, installed: Ints) -> Floats:
    """Copies by options: each option's saving, with the `installed` ones other than itself."""
    tree, options, copies = terms.tree, problem.options, len(terms.figure)
    hours, rooted = terms.start_h.reshape(copies, -1), tree.parent >= 0
    now = _response(_with(problem, installed), hours)
    passes, opened, shields = now[0].ravel(), now[1].ravel(), now[2].ravel()
    stuck, unshielded = _ones(~(opened & terms.carried)), _ones(~shields)
    rising = tree.sweep.gather(terms.faults, passes)
    beneath = tree.sweep.gather(terms.loads, stuck)
    meeting, other_faults = meet(tree, terms.faults, rising * passes)
    out, other_loads = meet(tree, terms.loads, beneath * stuck)
    # The faults that meet at a zone's parent count in the one copy whose level is that of the
    # nearest shield above them.
    counts = rooted
    if terms.level.any():
        level = tree.sweep.spread(_ones(shields) * terms.apexes_above, unshielded)
        counts = rooted & (level == terms.level)[tree.parent]
    outside = tree.sweep.spread(other_loads * counts, passes[tree.parent])
    falling = tree.sweep.spread(other_faults * counts, stuck[tree.parent])

    at = options.zone + problem.zones.size * np.arange(copies)[:, None]
    old = _response(problem.zones.response[options.zone], hours[:, :1])
    new = _response(problem.upgraded, hours[:, :1])
    saved = (old[0] - new[0]) * rising[at] * outside[at]
    saved += (new[1] & ~old[1] & terms.carried[at]) * falling[at] * beneath[at]
    if terms.level.any():
        own_way = sum_by(
            tree.parent[rooted], (rising * passes * beneath * stuck)[rooted], len(tree)
        )
        zone_cost = tree.sweep.gather(meeting * out - own_way, unshielded)
        counts_if_shielded = terms.apexes_above[at] == terms.level[at]
        saved += (new[2] & ~old[2]) * zone_cost[at] * (_ones(counts[at]) - counts_if_shielded)
    return np.asarray(saved)


def temporary_savings(
    problem: PlacementProblem, figures: Sequence[Figure], installed: Ints, wanted: Ints
) -> Floats:
    """Figures by options, for the `wanted` ones. Only a fuse or a recloser has any."""
    zones, options, tree = problem.zones, problem.options, problem.zones.tree
    saved = np.zeros((len(figures), len(options)))
    wanted = wanted[options.response.protection[wanted] > UNPROTECTED]
    if not len(wanted):
        return saved
    if zones.settings.fuse_saving:
        saved[:, wanted] = _by_trying_each(problem, figures, installed, wanted)
    elif zones.faults.temporary_rate.any():
        response, at = _with(problem, installed), options.zone[wanted]
        clears = (response.protection > UNPROTECTED) | (tree.parent < 0)
        arriving = tree.sweep.gather(zones.total(zones.faults.temporary_rate), _ones(~clears))
        old, above = zones.response[at], tree.nearest_above(clears)[tree.parent[at]]
        old_at = np.where(old.protection > UNPROTECTED, at, above)
        old_h = np.where(old_at == at, zones.clearing_h(old), zones.clearing_h(response)[above])
        before = zones.measures(old_h)
        after = zones.measures(zones.clearing_h(problem.upgraded[wanted]))
        for row, figure in zip(saved, figures, strict=True):
            worth = tree.sweep.gather(figure.worth)
            each = (before * worth[:, old_at] - after * worth[:, at]).sum(axis=0)
            row[wanted] = arriving[at] * each
    return saved


def _by_trying_each(
    problem: PlacementProblem, figures: Sequence[Figure], installed: Ints, wanted: Ints
) -> Floats:
    """With fuse saving, a device also changes what the fuses beneath it do."""
    plans = [installed, *(np.setxor1d(installed, [option]) for option in wanted.tolist())]
    worth = np.array([figure.worth for figure in figures])
    batches = problem.measure_all(plans, temporary_outages)
    values = np.concatenate([np.einsum("pms,fms->pf", batch, worth) for batch in batches]).T
    return np.asarray((values[:, :1] - values[:, 1:]) * np.where(np.isin(wanted, installed), -1, 1))


def _ones(flags: Flags) -> Floats:
    return flags.astype(np.float64)


def _with(problem: PlacementProblem, installed: Ints) -> DeviceResponse:
    options = problem.options
    return problem.zones.response.adding(options.response[installed], options.zone[installed])


def _response(response: DeviceResponse, hours: Floats) -> tuple[Floats, Flags, Flags]:
    """The chance that each end passes a fault, whether it is open, and whether it shields."""
    opened = response.open_h <= hours
    return response.passes * ~opened, opened, opened | (response.protection > UNPROTECTED)
