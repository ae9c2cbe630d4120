"""Finds the feeders that a forecast or a table of reported indices names."""

from collections import Counter

import numpy as np

from planner.errors import Findings
from planner.network.checks import report_unknown
from planner.network.model import Network
from planner.network.table import Table


def feeders_named(table: Table, network: Network, findings: Findings) -> list[tuple[int, ...]]:
    """The places in `network.feeders` that each row covers: -1 for a blank, and for an error."""
    known = {name: (number,) for number, name in enumerate(network.feeders)}
    covers = {**known, **network.feeder_groups}
    covered = [covers.get(name, (-1,)) for name in table["feeder"]]
    first = np.array([feeders[0] for feeders in covered], dtype=np.int64)
    names, fix = np.array(network.feeders, dtype=object), "'planner check' lists them."
    report_unknown(table, "feeder", first, names, "feeder", fix, findings)
    times = Counter(feeder for name in set(table["feeder"]) for feeder in covers.get(name, ()))
    table.flag(
        findings.errors,
        np.array([any(times[feeder] > 1 for feeder in feeders) for feeders in covered], bool),
        "feeder",
        "these names cover the same feeder",
        "Use only the names that 'planner check' lists.",
    )
    return covered
