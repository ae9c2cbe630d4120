"""Optimisers price single faults. What overlaps and common failures add is shown beside them."""

from planner.reliability.indices import Outages
from planner.reliability.overlaps import multiple_faults
from planner.results import Figures


def with_overlaps(before: Outages, after: Outages) -> dict[str, dict[str, float]] | None:
    """Each comes with its own network, which for `after` has the new devices and ties."""
    systems = {}
    for name, single in (("before", before), ("after", after)):
        added = multiple_faults(single.network)
        if not added:
            return None
        systems[name] = Outages.of(single.network, sum(added.values(), single.measured)).system()
    return systems


def overlap_figures(systems: dict[str, dict[str, float]] | None) -> list[Figures]:
    if systems is None:
        return []
    names = ("saifi", "saidi", "eens_kwh", "ecost")
    rows = {name: (systems["before"][name], systems["after"][name]) for name in names}
    return [Figures("With overlaps and common failures", ("Before", "After"), rows)]
