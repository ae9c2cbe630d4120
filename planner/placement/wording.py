"""The rules of a placement or a schedule, and what to beware of in it, in plain words."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from planner.errors import LimitsError
from planner.network.model import Network
from planner.network.series import in_series
from planner.placement.catalogue import Catalogue
from planner.placement.limits import Limits
from planner.results import Sheet
from planner.scenario.equipment import FUSE_MAX_LOAD_KW, Equipment
from planner.scenario.model import Scenario
from planner.words import counted, listing

# With more, their time and current settings can hardly be graded.
USUAL_RECLOSERS_IN_SERIES = 3


def rules_in_force(scenario: Scenario, over_years: bool = False) -> tuple[str, ...]:
    """Only those that bear on this price list and network."""
    return (
        *_on_equipment(scenario, over_years),
        *_on_sites(scenario.network),
        *_on_treatments(scenario, over_years),
    )


def limits_in_words(scenario: Scenario) -> list[str]:
    """Those that `place` obeys."""
    limits = Limits.of(scenario.options.place)
    words: tuple[tuple[float | None, Callable[[Any], str]], ...] = (
        (limits.count, lambda n: f"exactly {counted(n, 'device')}"),
        (limits.budget, lambda x: f"at most {scenario.money(x)} of capital"),
        (limits.max_saidi, "a SAIDI of at most {:g} hours".format),
        (limits.max_saifi, "a SAIFI of at most {:g}".format),
        (limits.max_outage_h, "at most {:g} outage hours a year at any load".format),
    )
    return [say(bound) for bound, say in words if bound is not None]


def rules_sheets(rules: tuple[str, ...]) -> list[Sheet]:
    table = pd.DataFrame({"rule": rules})
    return [Sheet("rules", "Rules in force", table, ("rule",))] if rules else []


@contextmanager
def naming_the_rules(catalogue: Catalogue, over_years: bool = False) -> Iterator[None]:
    """A limit that is out of reach may be so only because of the rules."""
    try:
        yield
    except LimitsError as error:
        rules = list(_on_equipment(catalogue.scenario, over_years))
        sentences = [str(error), "That is within these rules." * bool(rules), *rules]
        message = " ".join(filter(None, [*sentences, catalogue.inexact]))
        raise LimitsError(message, error.limit, error.best) from None


def many_reclosers(*equipped: Network) -> list[str]:
    """Given one network with the plan's devices, or with those of each year."""
    network, branches = equipped[0], equipped[0].branches
    counts = np.max([in_series(each, "recloser") for each in equipped], axis=0)
    if counts.max() <= USUAL_RECLOSERS_IN_SERIES:
        return []
    beyond = counts[network.topology.bus_node[network.topology.branch_ends]].max(axis=1)
    feeders = sorted(set(branches["feeder_index"][beyond > USUAL_RECLOSERS_IN_SERIES].tolist()))
    return [
        f"With this plan, {counts.max()} reclosers lie in series, on feeder "
        f"{listing([network.feeders[feeder] for feeder in feeders])}. More than "
        f"{USUAL_RECLOSERS_IN_SERIES} are hard to coordinate. To limit them, set "
        "place.max_in_series."
    ]


def _on_equipment(scenario: Scenario, over_years: bool) -> Iterator[str]:
    limits, catalogue = scenario.options.place, scenario.options.equipment
    kinds = {item.kind for item in catalogue}
    fused = "fuse" in kinds or "fuse" in scenario.network.devices["kind"]
    reclosers_ruled = "recloser" in kinds and fused
    if limits.fuse_rules and "fuse" in kinds:
        yield (
            "The fuse rules (place.fuse_rules) keep a new fuse off the main line: no breaker, "
            "recloser or tie may lie beneath it."
        )
        yield (
            f"A path through a new fuse holds at most {counted(limits.max_fuses_in_series, 'fuse')}"
            ", old and new (place.max_fuses_in_series)."
        )
    if limits.fuse_rules and reclosers_ruled:
        yield "A new recloser never stands beneath a fuse, old or new (place.fuse_rules)."
    if not limits.fuse_rules and ("fuse" in kinds or reclosers_ruled):
        yield "The fuse rules are off (place.fuse_rules), so the protection may not coordinate."
    if limits.max_in_series is not None and "recloser" in kinds:
        yield (
            f"A path from a source holds at most {counted(limits.max_in_series, 'recloser')}, old "
            "and new (place.max_in_series)."
        )
    for item in catalogue:
        if conditions := _conditions(item, limits.fuse_rules, over_years):
            yield f"The equipment '{item.name}' may stand only {', and only '.join(conditions)}."


def _conditions(item: Equipment, fuse_rules: bool, over_years: bool) -> list[str]:
    conditions, most_kw = [], item.max_load_kw
    if most_kw is None and fuse_rules and item.kind == "fuse":
        most_kw = FUSE_MAX_LOAD_KW
    if most_kw is not None:
        when = " in every year" * over_years
        conditions.append(
            f"where the peak load beneath it is at most {most_kw:,.10g} kW{when} (max_load_kw)"
        )
    if item.branch_types:
        conditions.append(f"on branches of type {' or '.join(item.branch_types)} (branch_types)")
    if item.needs:
        conditions.append(f"where a {item.needs} stands already (needs)")
    return conditions


def _on_sites(network: Network) -> Iterator[str]:
    branches, candidates = network.branches, network.candidates
    if candidates.given:
        if priced := int((candidates["capital"] > 0).sum()):
            yield f"At {counted(priced, 'site')}, the site's own capital is added to the price."
    elif types := sorted(set(branches["type"][~branches["candidate"]])):
        yield f"No new device goes on a branch of type {' or '.join(types)}."
    if looped := int(network.topology.in_loop.sum()):
        yield f"No new device goes on the {counted(looped, 'branch', 'branches')} in closed loops."


def _on_treatments(scenario: Scenario, over_years: bool) -> Iterator[str]:
    options, branches = scenario.options, scenario.network.branches
    if not options.treatment:
        return
    yield "A branch takes at most one treatment" + ", and then keeps it" * over_years + "."
    budget = options.plan.budget_per_year if over_years else options.place.budget
    for each in options.treatment:
        if each.branch_types:
            types = " or ".join(each.branch_types)
            yield f"The treatment '{each.name}' is only for branches of type {types}."
        if each.capital_per_km is None and budget is not None:
            yield f"The treatment '{each.name}' needs no capital, so the budget does not limit it."
    for words, rows in (
        ("must be treated", branches["treatment_required"]),
        ("may take only some treatments, or none", branches["treatments"] != ""),
        ("cost more or less to treat than the others", branches["treatment_price_factor"] != 1),
    ):
        if rows.any():
            yield f"These branches {words}: {listing(branches['id'][rows].tolist())}."
