"""The hourly series that a scenario's profiles and wind sites name."""

from planner.errors import Findings
from planner.inputs.scenario_files import Layers
from planner.inputs.sections import KeyPath
from planner.inputs.spreadsheets.numbers import missing_codes
from planner.inputs.spreadsheets.single_tables import read_single_table
from planner.network.model import Network
from planner.network.sectors import sector_name
from planner.network.table import Table
from planner.network.units import HOURS_PER_YEAR
from planner.scenario.model import ScenarioFile
from planner.scenario.simulation import SERIES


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
        elif name.startswith("wind"):
            message = "this looks like a code for a missing value"
            coded = missing_codes(table["value"])
            table.flag(findings.warnings, coded, "value", message, "Delete the row, or fill it in.")
    return tables
