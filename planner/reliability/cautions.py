"""What the studies say of inputs that they leave out or cannot use."""

from collections.abc import Iterator

import numpy as np

from planner.errors import Problem
from planner.network.cost_sets import COST_SETS, SURVEY_NAME
from planner.network.model import Network
from planner.scenario.model import Scenario
from planner.words import counted, listing

# A scenario's section, the word for it among a study's uses, and the commands that read it.
_SECTIONS = (
    ("place", "limits", "place, plan and transfer"),
    ("plan", "limits", "plan"),
    ("repair", "repair", "repair"),
    ("simulation", "simulation", "simulate"),
)


def _about_transfers(scenario: Scenario) -> list[str]:
    network = scenario.network
    if scenario.bundled and not network.settings.transfer_check:
        return []
    if not network.settings.transfer_check and np.isinf(network.ties["capacity_kw"]).all():
        return ["Ties were taken to carry any load. Give their capacity_kw, or set transfer_check."]
    if not network.settings.transfer_check:
        return [
            "Only tie capacities were checked. The setting transfer_check adds voltage and loading."
        ]
    ties = list(dict.fromkeys(refused.tie for refused in network.refused_transfers))
    return [
        f"The load flow refuses some transfers through {listing(ties)}; evaluate lists them."
    ] * bool(ties)


def _about_money(scenario: Scenario) -> Iterator[str]:
    economics, tables = scenario.options.economics, scenario.network.damage
    costs, factor = COST_SETS[economics.costs], economics.damage_factor
    if sectors := [table.sector for table in tables if table.survey_sector]:
        yield (
            f"Interruption costs for {listing(sectors)} rest on the built-in survey, in "
            "decades-old Canadian dollars. Choose a recent set with economics.costs, or give your "
            "own in the damage table, before comparing them with today's prices."
        )
    chosen = [table for table in tables if table.built_in and economics.costs != SURVEY_NAME]
    if chosen:
        classes = [f"{x.sector} as {x.cost_class}" for x in chosen if x.sector != x.cost_class]
        yield (
            f"Interruption costs are the set {economics.costs}, from {costs.source}. They are in "
            f"{costs.currency} of {costs.price_year}{', times damage_factor' * (factor != 1)}. "
            + f"It prices {listing(classes, 14)}. " * bool(classes and len(costs.classes) > 1)
            + "These figures were not read in the original: check them before you file anything."
        )
    elif economics.costs != SURVEY_NAME:
        yield f"The set {economics.costs} is not used, as the damage table has every sector."
    if chosen and factor == 1 and economics.currency.upper() not in ("", costs.currency):
        yield (
            f"Your currency is {economics.currency}, but those costs are in {costs.currency}. Give "
            "the exchange rate as economics.damage_factor."
        )
    if scenario.options.incentive.applies and economics.viewpoint == "society":
        yield (
            "The total holds both the customers' costs and the penalties, which may count one harm "
            'twice. For the utility\'s own money alone, set economics.viewpoint = "utility".'
        )
    no_income = not (economics.tariff_per_kwh or scenario.options.incentive.applies)
    if economics.viewpoint == "utility" and no_income:
        yield "With no tariff_per_kwh and no [incentive], outages cost the utility nothing."


def _slow_breakers(network: Network) -> list[str]:
    """Those with no reset_h, which clear the faults beyond a quicker switch."""
    devices, tree = network.devices, network.topology.tree
    kind, node, hours = devices["kind"], devices["node"], devices["switching_h"]
    always_trips = np.zeros(len(tree), dtype=bool)
    always_trips[node[devices["success"] == 1]] = True
    # A fault reaches all the protection up to the first device that never sticks.
    isolating = np.flatnonzero(devices["success"] < 1)
    isolating = isolating[np.argsort(node[isolating])]
    at, quick_h, slow = node[isolating], hours[isolating], []
    stop = tree.nearest_above(always_trips)[at]
    for row in np.flatnonzero((kind == "breaker") & np.isnan(devices["reset_h"])).tolist():
        beneath = slice(*np.searchsorted(at, [node[row] + 1, tree.end[node[row]]]))
        if ((quick_h[beneath] < hours[row]) & (stop[beneath] <= node[row])).any():
            slow.append(devices["id"][row])
    return [
        f"These breakers are slower than a switch beneath them, and have no reset_h: "
        f"{listing(slow)}. They were taken to close again as soon as the switch is open. Give "
        "reset_h in devices: the hours that a crew needs, or 0 for remote control."
    ] * bool(slow)


def standing_warnings(
    scenario: Scenario, *uses: str, equipped: Network | None = None
) -> tuple[str, ...]:
    """What every study must say. `uses` names the optional inputs that this one reads.

    A study that shows no costs adds "no money".
    """
    warnings = [*scenario.warnings, *_slow_breakers(equipped or scenario.network)]
    if "no money" not in uses:
        warnings += _about_money(scenario)
    if len(scenario.network.generators) and "generators" not in uses:
        warnings.append("This study cannot take the generators into account. simulate does.")
    if scenario.options.weather and "weather" not in uses:
        warnings.append("This study does not use [weather]. The commands evaluate and repair do.")
    for section, use, users in _SECTIONS:
        keys = getattr(scenario.options, section)
        if use not in uses and keys and keys.model_dump(exclude_unset=True, exclude_none=True):
            warnings.append(f"This study does not use [{section}]. It is for {users}.")
    if scenario.load_growth.any() and "growth" not in uses:
        warnings.append(
            "This study takes today's load, without its growth. plan follows the growth."
        )
    if len(scenario.network.ties) and "transfers" not in uses:
        warnings += _about_transfers(scenario)
    return tuple(warnings)


def unbuilt_ties(scenario: Scenario) -> list[str]:
    unbuilt = int(np.count_nonzero(scenario.network.ties["status"] == "candidate"))
    return [
        f"Left out as not yet built: {counted(unbuilt, 'candidate tie')}. To see what building is "
        "worth, run transfer or plan."
    ] * bool(unbuilt)


def pricing_problems(scenario: Scenario, study: str) -> list[Problem]:
    if scenario.network.settings.pricing == "per_event":
        return []
    message = f"{study} cannot use mean_duration pricing, which understates long outages"
    fix = "Add --set settings.pricing=per_event."
    return [Problem(message, fix, scenario.file, key="settings.pricing")]
