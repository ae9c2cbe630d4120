"""The public functions that write a model: import and calibrate."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from planner.arrays import sum_by
from planner.errors import Findings, InputError, Problem, listing, suggestion
from planner.files import staged
from planner.inputs.bundled import fingerprint, resolve
from planner.inputs.editable import EditableModel
from planner.inputs.feeder_names import feeders_named
from planner.inputs.importers.draft import Draft
from planner.inputs.importers.dss_branches import KM_PER_UNIT
from planner.inputs.importers.element import Row
from planner.inputs.importers.opendss import read_opendss
from planner.inputs.importers.pandapower import read_pandapower
from planner.inputs.importers.pandapower_tables import is_pandapower
from planner.inputs.loading import load_scenario
from planner.inputs.single_tables import read_single_table
from planner.network.checks import repeats
from planner.network.model import Network
from planner.network.sectors import SURVEY_COST_PER_KW
from planner.reliability import calibration, inventory
from planner.reliability.cautions import standing_warnings
from planner.reliability.transfer_check import voltage_trouble
from planner.reports.model_files import check_destination, write_sheets, write_tables
from planner.reports.starter import starter_scenario
from planner.scenario.model import Scenario

_READING = {"decimal_mark", "encoding"}


def import_network(
    file: str | Path,
    destination: str | Path,
    *,
    sector: str = "residential",
    length_unit: str | None = None,
    assumed_protection: bool = True,
) -> inventory.Inventory:
    """Turn an OpenDSS or pandapower network into a model: a folder, or an .xlsx workbook.

    With `assumed_protection`, service transformers get a fuse, and feeders and paralleled
    substation transformers get breakers, where the file has none. The result's warnings say what
    was assumed. A scenario with example prices is written beside the model. A file that is a
    model already is copied whole, from a workbook to CSV or back.
    """
    path, target, findings = resolve(str(file), Path()), Path(destination), Findings()
    check_destination(target)
    for value, known in ((sector, SURVEY_COST_PER_KW), (length_unit or "km", KM_PER_UNIT)):
        if value not in known:
            raise InputError(
                Problem("not a valid value", suggestion(value, known), values=(value,))
            )
    if length_unit and path.suffix.lower() != ".dss":
        raise InputError(Problem("only OpenDSS lacks units", "Leave it out.", "--length-unit"))
    if path.suffix.lower() != ".dss" and not is_pandapower(path):
        if sector != "residential":
            raise InputError(Problem("a model keeps its own sectors", "Leave it out.", "--sector"))
        if not assumed_protection:
            flag = "--no-assumed-protection"
            raise InputError(Problem("a model keeps its own devices", "Leave it out.", flag))
        source = load_scenario(path, {})
        _write_copy(_editable(source), target)
        return inventory.check(load_scenario(target, {}))
    if path.suffix.lower() == ".dss":
        draft = read_opendss(path, length_unit, findings)
    else:
        draft = read_pandapower(path, findings)
    draft.complete_loads(sector)
    if not draft.loads:
        raise InputError(Problem("the network has no loads in service", "Add one.", str(path)))
    tables = draft.tables(assumed_protection)
    beside = target.with_name(f"{target.name.removesuffix('.xlsx')}.toml")
    if beside.exists():
        draft.assumed.append(f"{beside} exists, so no scenario was written.")
    with staged([target] + [beside] * (not beside.exists())) as drafts:
        network = _tried(tables, drafts[0].with_name(f"{drafts[0].name}-trial"), path)
        tables["settings"] = [{"key": "format", "value": 1}, *_transfer_check(network, draft)]
        write_tables(tables, drafts[0])
        for scenario_file in drafts[1:]:
            text = starter_scenario(target.name, beside.name, _reclosers_in_series(network))
            scenario_file.write_text(text, encoding="utf-8")
            draft.assumed.append(
                f"The prices in {beside} are examples. Try: planner place {beside}"
            )
    result = inventory.check(load_scenario(target, {}))
    return replace(
        result, warnings=(*draft.assumed, *map(str, findings.warnings), *result.warnings)
    )


def _reclosers_in_series(network: Network) -> int:
    tree, devices = network.topology.tree, network.devices
    nodes = devices["node"][(devices["kind"] == "recloser") & (devices["node"] >= 0)]
    return int(tree.sweep.spread(sum_by(nodes, np.ones(len(nodes)), len(tree))).max())


def _transfer_check(network: Network, draft: Draft) -> list[Row]:
    settings = {"transfer_check": network.topology.radial}
    if not network.topology.radial:
        verdict = "off, since the network has closed loops"
    elif trouble := voltage_trouble(network):
        settings["voltage_check"] = False
        verdict = f"on for thermal ratings alone. Voltages are not checked, since {trouble}"
    else:
        verdict = "on, for thermal ratings and voltages, with a balanced load flow"
    draft.assumed.append(f"transfer_check is {verdict}.")
    return [{"key": key, "value": str(value).lower()} for key, value in settings.items()]


def _tried(tables: dict[str, list[Row]], folder: Path, source: Path) -> Network:
    """Mistakes are reported in the terms of the file that they came from."""
    write_tables(tables, folder)
    try:
        return load_scenario(folder, {}).network
    except InputError as error:
        problems = []
        for problem in error.problems:
            rows = tables.get(Path(problem.file).stem, [])
            names = [str(rows[n - 2].get("id", "")) for n in problem.rows if 2 <= n < len(rows) + 2]
            where = f"{listing(names, 5)}: " if any(names) else ""
            problems.append(
                replace(problem, message=where + problem.message, file=str(source), rows=())
            )
        raise InputError(*problems) from None


def calibrate(
    source: str | Path | Scenario, reported: str | Path, destination: str | Path
) -> calibration.Calibration:
    """Write a copy of the model whose feeders have the reported SAIFI and SAIDI."""
    scenario = source if isinstance(source, Scenario) else load_scenario(source, {})
    network, findings, target = scenario.network, Findings(), Path(destination)
    check_destination(target)
    table = read_single_table(Path(reported), calibration.REPORTED, network.settings, findings)
    feeders = dict(zip(table["feeder"], feeders_named(table, network, findings), strict=True))
    table.flag(findings.errors, repeats(table["feeder"]), "feeder", "listed twice", "Keep one row.")
    if not len(table):
        findings.errors.append(Problem("there are no feeders", "Add a row.", str(reported)))
    findings.raise_errors()
    changed, factors, warnings = calibration.calibrate(
        scenario, feeders, np.array([table["saifi"], table["saidi_h"]])
    )
    model = _editable(scenario)
    factor = network.settings.failure_factor * network.settings.overall_failure_factor
    for column in ("failure_rate", "repair_h", "temporary_rate"):
        if changed[column].any():
            model.set_column(
                changed, column, changed[column] / (1 if column == "repair_h" else factor)
            )
    _write_copy(model, target)
    if apart := sorted(scenario.options.settings.model_fields_set - _READING):
        warnings.append(
            f"The figures are met only with the same {listing(apart)}, which came from the "
            f"scenario or --set. {target} keeps the model's own settings."
        )
    notes = (*standing_warnings(scenario, "transfers"), *map(str, findings.warnings), *warnings)
    return calibration.Calibration(
        notes, scenario, factors, str(target), fingerprint(Path(reported))
    )


def _editable(scenario: Scenario) -> EditableModel:
    reading = scenario.network.settings.model_dump(include=_READING)
    return EditableModel.read(scenario.model_path, reading)


def _write_copy(model: EditableModel, target: Path) -> None:
    with staged([target]) as (draft,):
        write_sheets(model.sheets, draft)
