"""Checks a scenario's keys against its model."""

from collections.abc import Iterable, Mapping

import numpy as np

from planner.errors import Findings, suggestion
from planner.inputs.scenario_files import Layers
from planner.inputs.sections import KeyPath
from planner.network.model import Network
from planner.network.sectors import SURVEY_COST_PER_KW, sector_name
from planner.network.settings import Settings
from planner.network.table import Table, by_type, split_list
from planner.scenario.model import ScenarioFile
from planner.scenario.simulation import CRITERIA
from planner.scenario.treatments import NO_TREATMENT


def check_names(
    options: ScenarioFile, tables: Mapping[str, Table], layers: Layers, findings: Findings
) -> None:
    removable = dict.fromkeys((*tables["devices"]["id"], *tables["ties"]["id"]))
    for name in options.without.ids:
        if name not in removable:
            message, fix = "no device or tie has this id", suggestion(name, removable)
            findings.errors.append(layers.locate(("without", "ids"), message, fix, (name,)))
    types = dict.fromkeys(filter(None, (*tables["types"]["type"], *tables["branches"]["type"])))
    taken = set()
    for table in ("equipment", "treatment"):
        for number, item in enumerate(getattr(options, table)):
            if item.name in taken:
                message, fix = "duplicate name", "Give each equipment and treatment its own."
                findings.errors.append(layers.locate((table, number), message, fix, (item.name,)))
            taken.add(item.name)
            for name in (name for name in item.branch_types or () if name not in types):
                key, fix = (table, number, "branch_types"), suggestion(name, types)
                findings.errors.append(layers.locate(key, "no branch has this type", fix, (name,)))
    branches, treatments = tables["branches"], [each.name for each in options.treatment]
    for cell in dict.fromkeys(branches["treatments"] if treatments else ()):
        for name in split_list(cell):
            if name not in treatments and name.lower() != NO_TREATMENT:
                message = f"the scenario has no treatment called {name}"
                rows, fix = np.asarray(branches["treatments"] == cell), suggestion(name, treatments)
                branches.flag(findings.errors, rows, "treatments", message, fix)
    placeable = [equipment.name for equipment in options.equipment if equipment.kind != "tie"]
    candidates = tables["candidates"]
    for cell in dict.fromkeys(candidates["equipment"] if placeable else ()):
        for name in split_list(cell):
            if name not in placeable:
                rows = np.asarray(candidates["equipment"] == cell)
                message = f"the scenario has no switch, recloser or fuse called {name}"
                fix = suggestion(name, placeable)
                candidates.flag(findings.errors, rows, "equipment", message, fix)


def check_replaced_prices(model: Layers, files: Layers, findings: Findings) -> None:
    """Someone who changes a price in the workbook expects it to count."""
    own = {item["name"]: item for item in model.keys.get("equipment", ())}
    items = files.keys.get("equipment")
    differing = [
        item["name"]
        for item in (items if isinstance(items, list) else ())
        if isinstance(item, dict)
        and any(
            not np.isclose(item[key], value)
            for key, value in own.get(str(item.get("name")), {}).items()
            if type(value) is float and type(item.get(key)) in (int, float)
        )
    ]
    if differing:
        message = f"this price list is used, and not that in {model.file_of(('equipment',))}"
        fix = "To use that one, remove the [[equipment]] blocks here."
        findings.warnings.append(files.locate(("equipment",), message, fix, tuple(differing)))


def check_fallbacks(
    options: ScenarioFile, settings: Settings, layers: Layers, findings: Findings
) -> None:
    for number, item in enumerate(options.equipment):
        own_h, fallback_h = (
            settings.switching_h if hours is None else hours
            for hours in (item.switching_h, item.fallback_h)
        )
        if item.switching_success < 1 and fallback_h < own_h * (1 - 1e-9):
            message = "the fallback is sooner than the switching time"
            fix = "Give a fallback_h of at least that. Without one, it is the setting switching_h."
            findings.errors.append(layers.locate(("equipment", number), message, fix, (item.name,)))


def check_limits(options: ScenarioFile, loads: Table, layers: Layers, findings: Findings) -> None:
    yearly = options.plan.budget_per_year
    for number, equipment in enumerate(options.equipment):
        if equipment.capital is None and (options.place.budget, yearly) != (None, None):
            message = "a budget limits capital, but this equipment has only an annual_cost"
            fix = "Give its capital and life_years instead."
            findings.errors.append(
                layers.locate(("equipment", number), message, fix, (equipment.name,))
            )
    if yearly is not None and len(yearly) not in (1, options.economics.years):
        message = f"{len(yearly)} budgets for {options.economics.years} years"
        fix = "Give one number, or one for each of economics.years."
        findings.errors.append(layers.locate(("plan", "budget_per_year"), message, fix))
    if options.plan.carry_over and yearly is None:
        message, fix = "there is no budget to carry over", "Give plan.budget_per_year."
        findings.warnings.append(layers.locate(("plan", "carry_over"), message, fix))
    for limit in ("max_saidi", "max_saifi"):
        bounds = getattr(options.place, limit)
        if isinstance(bounds, list) and len(bounds) not in (1, options.economics.years):
            message = f"{len(bounds)} limits for {options.economics.years} years"
            fix = "Give one number, or one for each of economics.years."
            findings.errors.append(layers.locate(("place", limit), message, fix))
        if getattr(options.place, limit) is not None and not loads["customers"].any():
            message, fix = "the index is undefined without customers", "Give the loads' customers."
            findings.errors.append(layers.locate(("place", limit), message, fix))


def check_simulation(
    options: ScenarioFile, network: Network, layers: Layers, findings: Findings
) -> None:
    simulation, loads = options.simulation, network.loads

    def check(key: KeyPath, what: str, names: list[str], known: Iterable[str] | None) -> None:
        choices = None if known is None else dict.fromkeys(known)
        for number, name in enumerate(names):
            if name in names[:number]:
                findings.errors.append(
                    layers.locate(key, f"this {what} twice", "Keep one.", (name,))
                )
            elif name and choices is not None and name not in choices:
                fix = suggestion(name, filter(None, choices))
                findings.errors.append(layers.locate(key, f"unknown {what}", fix, (name,)))

    sectors = [
        *map(sector_name, set(loads["sector"])),
        *(t.sector for t in network.damage),
        *SURVEY_COST_PER_KW,
    ]
    areas = [sector_name(criterion.name) for criterion in (*simulation.criteria, *CRITERIA)]
    check(
        ("simulation", "repair"),
        "type",
        [each.type or "" for each in simulation.repair],
        network.branches["type"],
    )
    for key, entries in (("profile", simulation.profile), ("dispersion", simulation.dispersion)):
        check(
            ("simulation", key), "sector", [sector_name(each.sector) for each in entries], sectors
        )
    check(("simulation", "criteria"), "area", areas[: len(simulation.criteria)], None)
    check(("simulation", "supply_area"), "area", [sector_name(simulation.supply_area or "")], areas)
    check(("wind_site",), "name", [sector_name(site.name) for site in options.wind_site], None)
    check(("generator",), "name", [generator.name for generator in options.generator], None)
    for text in set(loads["supply_area"]) - {""}:
        if sector_name(text) not in areas:
            fix = f"{suggestion(text, dict.fromkeys(areas))} Add others to simulation.criteria."
            loads.flag(
                findings.errors, loads["supply_area"] == text, "supply_area", "unknown area", fix
            )
    for number, site in enumerate(options.wind_site):
        if (
            site.ar
            and np.abs(np.roots([1, *(-factor for factor in site.ar)])).max(initial=0) >= 0.9999
        ):
            message, fix = "with these factors the speed grows without limit", "Check their signs."
            findings.errors.append(layers.locate(("wind_site", number, "ar"), message, fix))


def check_types(
    options: ScenarioFile, network: Network, layers: Layers, findings: Findings
) -> None:
    """A value that is given by type must cover every branch that fails, and name no other type."""
    states = options.weather.state if options.weather else []
    given: dict[KeyPath, float | dict[str, float]] = {
        ("weather", "state", number, "failure_share"): state.failure_share
        for number, state in enumerate(states)
    }
    if options.repair:
        given["repair", "labour_per_h"] = options.repair.labour_per_h
        given["repair", "fixed_cost"] = options.repair.fixed_cost
    types = network.branches["type"]
    failing = dict.fromkeys(types[network.branches["failure_rate"] > 0])
    for key, values in given.items():
        if not isinstance(values, dict):
            continue
        for name in values.keys() - set(types):
            fix = suggestion(name, filter(None, dict.fromkeys(types)))
            findings.errors.append(layers.locate(key, "no branch has this type", fix, (name,)))
        if missing := tuple(name or "(blank)" for name in failing if name not in values):
            fix = "Give every type a value, even 0, or give one number for all."
            findings.errors.append(layers.locate(key, "no value for this type", fix, missing))
    total = sum((by_type(state.failure_share, types) for state in states), np.zeros(len(types)))
    if too_many := tuple(dict.fromkeys(name or "all" for name in types[total >= 1 - 1e-9])):
        message = "the failure shares of all states add up to 1 or more, for the type"
        fix = "Leave a share for fair weather."
        findings.errors.append(layers.locate(("weather", "state"), message, fix, too_many))
