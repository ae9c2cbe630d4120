"""The hourly series that a scenario's profiles and wind sites name, and checks on its names."""

from collections.abc import Iterable

import numpy as np

from planner.errors import Findings, suggestion
from planner.inputs.scenario_files import Layers
from planner.inputs.sections import KeyPath
from planner.inputs.single_tables import read_single_table
from planner.network.model import Network
from planner.network.scenario import ScenarioFile
from planner.network.sectors import SURVEY_COST_PER_KW, sector_name
from planner.network.simulation import CRITERIA, SERIES
from planner.network.table import Table
from planner.network.units import HOURS_PER_YEAR


def read_series(
    options: ScenarioFile, network: Network, layers: Layers, findings: Findings
) -> dict[str, Table]:
    """By "profile SECTOR" and "wind SITE"."""
    wanted: list[tuple[str, KeyPath, str | None]] = [
        (f"profile {sector_name(each.sector)}", ("simulation", "profile", n, "file"), each.file)
        for n, each in enumerate(options.simulation.profile)
    ]
    wanted += [
        (f"wind {sector_name(site.name)}", ("wind_site", n, "file"), site.file)
        for n, site in enumerate(options.wind_site)
    ]
    tables = {}
    for name, key, file in wanted:
        if file is None:
            continue
        layers.files.append(layers.resolve(file, *key))
        tables[name] = table = read_single_table(
            layers.files[-1], SERIES, network.settings, findings
        )
        if name.startswith("profile") and (
            len(table) != HOURS_PER_YEAR or not table["value"].any()
        ):
            message = f"the file has {len(table):,} values, or only zeros"
            findings.errors.append(layers.locate(key, message, "Give 8,760, with no leap day."))
        elif not len(table):
            findings.errors.append(layers.locate(key, "the file has no values", "Add some."))
    return tables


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
