"""Who is out after each kind of event, as tables that a batch of events can look up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints, ranges
from planner.network.model import Network
from planner.reliability.common_failures import CommonFailures
from planner.reliability.measures import Measures
from planner.reliability.response import located, needs_crew
from planner.reliability.zones import Zones
from planner.simulation.events import Events


class Timing:
    """From the model's switching times to those of one event."""

    def __init__(self, network: Network) -> None:
        self._settings, self._seen = network.settings, Measures.of(network).seen
        self._locates = bool(network.branches["locate_h"].any())

    def as_seen(self, hours: Floats) -> Floats:
        """What is too quick to be seen stays so, however slow the crews are."""
        located_first = self._locates & needs_crew(hours, self._settings)
        return np.where(self._seen(hours) | located_first, hours, 0.0)

    def of(self, back_h: Floats | float, events: Events, event: Ints | int) -> Floats:
        if self._locates:
            back_h = located(back_h, events.locate_h[event], self._settings)
        return np.asarray(back_h * events.switching[event])


@dataclass(frozen=True)
class Delay:
    """Levels by entries: the chance that a device fails, and keeps the zone out this long."""

    until_h: float
    chance: Floats


@dataclass(frozen=True)
class Effects:
    """The entries of row `r` are `first[r]` up to `first[r + 1]`, in order of zone.

    Each says that `zone` is out until `back_h[level]`, unless the repair ends sooner. Level `n`
    has the ties of all but the `n` lowest availabilities. `places` are each row's faulted zones.
    """

    first: Ints
    zone: Ints
    back_h: Floats
    places: Sequence[Sequence[int]]
    # In order of time. For these, each entry takes the draw of the one that it `draws_with`.
    delays: Sequence[Delay] = ()
    draws_with: Ints | None = None

    @classmethod
    def of(
        cls, lists: list[Ints], places: Sequence[Sequence[int]], back_h: list[Floats] | None = None
    ) -> "Effects":
        """Without `back_h`, nothing is back before the end."""
        first = np.cumsum([0, *map(len, lists)])
        zone = np.concatenate([first[:0], *lists])
        hours = np.full((1, len(zone)), np.inf) if not back_h else np.concatenate(back_h, axis=1)
        return cls(first, zone, hours, places)

    def row(self, number: int) -> slice:
        return slice(self.first[number], self.first[number + 1])

    def entries(self, rows: Ints) -> tuple[Ints, Ints]:
        """All the entries of these rows, and the place in `rows` that each belongs to."""
        count = np.diff(self.first)[rows]
        return np.repeat(np.arange(len(rows)), count), ranges(self.first[rows], count)

    def drawn_h(self, entry: Ints, level: Ints | None, rng: np.random.Generator) -> Floats:
        """When the zones of whole rows are back, each at its level."""
        cell = entry if level is None else level * len(self.zone) + entry
        hours = self.back_h.ravel()[cell]
        if self.draws_with is not None:
            draw = rng.random(len(entry))[np.arange(len(entry)) - entry + self.draws_with[entry]]
            for delay in self.delays:
                hours[delay.chance.ravel()[cell] > draw] = delay.until_h
        return hours


class CommonEffects:
    """A row for each way in which the protection may meet each common failure."""

    def __init__(self, network: Network, members: list[list[int]], zones: Zones) -> None:
        common, timing = CommonFailures(network), Timing(network)
        # A branch that closes a loop may be a zone with no node, and so with no load.
        nodes = len(network.topology.tree)
        own = np.full(common.graph.size, -1)
        own[common.graph.zone_of_node[:nodes]] = zones.zone_of
        out: list[Ints] = []
        back_h, blinked, places = [], [], []
        # For each common failure: its first row, and where each row's share of the draws ends.
        self._draws: list[tuple[int, Floats]] = []
        for each in members:
            outcomes = common.outcomes(each)
            self._draws.append((len(out), np.cumsum([one.chance for one in outcomes])[:-1]))
            for outcome in outcomes:
                order = np.argsort(own[outcome.out])
                order = order[own[outcome.out[order]] >= 0]
                hours = outcome.back_h[:, order]
                out.append(own[outcome.out[order]])
                back_h.append(timing.as_seen(hours))
                blinked.append(np.setdiff1d(own[outcome.blinked], [-1]))
                places.append(zones.faults.zone[each].tolist())
        self.outages, self.blinks = Effects.of(out, places, back_h), Effects.of(blinked, places)

    def rows(self, common: Ints, stuck_draw: Floats) -> Ints:
        rows = np.zeros(len(common), dtype=np.int64)
        for number, (first, ends) in enumerate(self._draws):
            rows[common == number] = first + np.searchsorted(ends, stuck_draw[common == number])
        return rows
