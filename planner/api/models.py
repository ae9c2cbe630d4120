"""The public function that calibrates a model, and the copying of models."""

import os
from pathlib import Path

import numpy as np

from planner.api.studies import Source, load
from planner.errors import Findings, Problem
from planner.files import staged
from planner.inputs.bundled import fingerprint, shown
from planner.inputs.editable import EditableModel
from planner.inputs.feeder_names import feeders_named
from planner.inputs.spreadsheets.frames import Frames
from planner.inputs.spreadsheets.single_tables import read_single_table
from planner.network.checks import repeats
from planner.reliability import calibration
from planner.reliability.cautions import standing_warnings
from planner.reports.model_files import check_destination, write_sheets
from planner.reports.scenario_text import as_toml
from planner.scenario.model import Scenario
from planner.words import listing

_READING = {"decimal_mark", "encoding"}


def calibrate(
    source: Source, reported: str | Path, destination: str | Path
) -> calibration.Calibration:
    """Write a copy of the model whose feeders have the reported SAIFI and SAIDI.

    Args:
        source: A path or a bundled name of a model or a scenario, a scenario from `load`, or a
            mapping from table names to DataFrames.
        reported: A table with the columns feeder, saifi, and saidi_h or saidi_min.
        destination: The model to write, which is a new folder or a new .xlsx file.

    Returns:
        A result with each feeder's factors for its rates and its repair times.

    Raises:
        InputError: The input has mistakes. The error lists all of them.
        LimitsError: No factor gives a reported index.

    Example:
        >>> _ = planner.import_network("Master.dss", "feeder.xlsx")
        >>> _ = planner.calibrate("feeder.xlsx", "reported.csv", "calibrated.xlsx")
        >>> round(planner.evaluate("calibrated.xlsx").system["saifi"], 3)
        0.4
    """
    scenario = load(source)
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
    beside, priced = companion(target, ".toml"), _scenario_of(scenario)
    extending = priced is not None and not beside.exists()
    with staged([target, *[beside] * extending]) as (draft, *others):
        write_sheets(model.sheets, draft)
        for file in others:
            base = Path(os.path.relpath(priced or "", beside.resolve().parent)).as_posix()
            about = scenario.options.description or "The network"
            keys = {"description": f"{about}, calibrated", "extends": base, "model": target.name}
            file.write_text(as_toml(keys), encoding="utf-8")
            warnings.append(f"To study the calibrated model, run: planner place {beside}")
    if apart := sorted(scenario.options.settings.model_fields_set - _READING):
        warnings.append(
            f"The figures are met only with the same {listing(apart)}, which came from the "
            f"scenario or --set. {target} keeps the model's own settings."
        )
    standing = standing_warnings(scenario, "transfers", "limits", "growth", "no money")
    notes = (*standing, *map(str, findings.warnings), *warnings)
    return calibration.Calibration(
        notes, scenario, factors, str(target), fingerprint(Path(reported))
    )


def _editable(scenario: Scenario) -> EditableModel:
    reading = scenario.network.settings.model_dump(include=_READING)
    source = Frames(scenario.frames) if scenario.frames else scenario.model_path
    return EditableModel.read(source, reading)


def copy_model(scenario: Scenario, target: Path) -> None:
    with staged([target]) as (draft,):
        write_sheets(_editable(scenario).sheets, draft)


def companion(model: Path, ending: str) -> Path:
    """A file beside a model, named after it."""
    return model.with_name(model.name.removesuffix(".xlsx") + ending)


def _scenario_of(scenario: Scenario) -> Path | None:
    """The user's scenario file that was given, or that import wrote beside the model."""
    file = (
        scenario.path
        if scenario.path.suffix.lower() == ".toml"
        else companion(scenario.path, ".toml")
    )
    return file if file.is_file() and shown(file) == str(file) else None
