"""A common failure is one fault in several places."""

from collections.abc import Sequence

import numpy as np

from planner.arrays import Floats
from planner.network.model import Network
from planner.reliability.measures import Measures
from planner.reliability.meshed.outcomes import GraphFaults, Outcome
from planner.reliability.response import located, reclose_h


class CommonFailures:
    """Members are numbered sources first, then branches."""

    def __init__(self, network: Network) -> None:
        self._network, self._on_graph = network, GraphFaults(network)
        self.graph = self._on_graph.graph

    def outcomes(self, members: Sequence[int]) -> list[Outcome]:
        return self._on_graph.outcomes(np.unique(self.graph.faults.zone[list(members)]))

    def locate_h(self, members: Sequence[int]) -> float:
        return float(self.graph.faults.locate_h[list(members)].max())

    def measured(self, members: Sequence[int], repair_h: float) -> Floats:
        """Measures by loads, for one event."""
        measures, settings = Measures.of(self._network), self._network.settings
        total = np.zeros((len(measures), self.graph.size))
        blink = measures(np.array([reclose_h(settings)]))
        for outcome in self.outcomes(members):
            total[:, outcome.blinked] += outcome.chance * blink
            for share, back_h in zip(self._on_graph.shares, outcome.back_h, strict=True):
                hours = np.minimum(located(back_h, self.locate_h(members), settings), repair_h)
                total[:, outcome.out] += outcome.chance * share * measures(hours)
        return total[:, self.graph.zone_of_node[self._network.loads["node"]]]
