"""The public function that turns another program's network into a model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from planner.api.models import companion, copy_model
from planner.arrays import sum_by
from planner.errors import Findings, InputError, Problem, needs_extra, suggestion
from planner.files import staged
from planner.inputs.bundled import resolve
from planner.inputs.importers.cyme.files import is_cyme
from planner.inputs.importers.cyme.reading import read_cyme
from planner.inputs.importers.draft import Draft
from planner.inputs.importers.element import Row
from planner.inputs.importers.gis.formats import is_gis
from planner.inputs.importers.opendss.branches import KM_PER_UNIT
from planner.inputs.importers.opendss.reading import read_opendss
from planner.inputs.importers.pandapower.reading import read_pandapower
from planner.inputs.importers.pandapower.tables import is_pandapower
from planner.inputs.loading import load_scenario
from planner.network.model import Network
from planner.network.sectors import SURVEY_COST_PER_KW
from planner.network.series import in_series
from planner.reliability import inventory
from planner.reliability.transfer_check import voltage_trouble
from planner.reports.csv_folder import write_csv
from planner.reports.maps import write_features
from planner.reports.model_files import check_destination, write_tables
from planner.reports.starter import starter_scenario
from planner.words import listing


def import_network(
    file: str | Path,
    destination: str | Path,
    *,
    sector: str = "residential",
    length_unit: str | None = None,
    assumed_protection: bool = True,
    mapping: str | Path | None = None,
) -> inventory.Inventory:
    """Turn a GIS file, or a CYME, OpenDSS or pandapower network, into a model.

    Args:
        file: The file or folder to import. A model is copied whole.
        destination: The model to write, which is a new folder or a new .xlsx file.
        sector: The sector of loads that have none.
        length_unit: The unit of OpenDSS lines that state none. The default is km.
        assumed_protection: Whether to add the ordinary fuses and breakers that the file lacks.
        mapping: For a GIS file, the file that says which layer and column is what.

    Returns:
        The same result as `check` gives for the new model. Its `warnings` list all that was
        assumed.

    Raises:
        InputError: The file cannot be read, the destination exists, or a GIS file needs a mapping.
            In the last case, a draft mapping is written.

    Example:
        >>> planner.import_network("Master.dss", "feeder.xlsx").totals["customers"]
        45.0
    """
    path, target, findings = resolve(str(file), Path()), Path(destination), Findings()
    check_destination(target)
    for value, known in ((sector, SURVEY_COST_PER_KW), (length_unit or "km", KM_PER_UNIT)):
        if value not in known:
            raise InputError(
                Problem("not a valid value", suggestion(value, known), values=(value,))
            )
    kind = _kind_of(path)
    for flag, unused, message in (
        ("--length-unit", length_unit and kind != "opendss", "only OpenDSS lacks units"),
        ("--mapping", mapping and kind != "gis", "only a GIS file takes a mapping"),
        ("--sector", sector != "residential" and not kind, "a model keeps its own sectors"),
        (
            "--no-assumed-protection",
            not (assumed_protection or kind),
            "a model keeps its own devices",
        ),
    ):
        if unused:
            raise InputError(Problem(message, "Leave it out.", flag))
    if not kind:
        copy_model(load_scenario(path, {}), target)
        return inventory.check(load_scenario(target, {}))
    if kind == "gis":
        with needs_extra("gis", "reading GIS files", str(path)):
            from planner.inputs.importers.gis.reading import read_gis
        given = Path(mapping) if mapping else None
        draft = read_gis(path, given, companion(target, "-mapping.toml"), findings)
    elif kind == "opendss":
        draft = read_opendss(path, length_unit, findings)
    else:
        draft = (read_cyme if kind == "cyme" else read_pandapower)(path, findings)
    draft.complete_loads(sector)
    if not draft.loads:
        said = [note for note in draft.assumed if "reaches" in note or "on no line" in note]
        raise InputError(
            Problem("the network has no loads in service", " ".join(said) or "Add one.", str(path))
        )
    _write(draft, draft.tables(assumed_protection), target, path)
    notes = (*draft.assumed, *map(str, findings.warnings))
    # The draft takes more memory than the model will.
    del draft
    result = inventory.check(load_scenario(target, {}), priced=False)
    return replace(result, warnings=(*notes, *result.warnings))


def _kind_of(path: Path) -> str:
    """Blank for a model."""
    tests: dict[str, Callable[[Path], bool]] = {
        "opendss": lambda path: path.suffix.lower() == ".dss",
        "gis": is_gis,
        "cyme": is_cyme,
        "pandapower": is_pandapower,
    }
    return next((kind for kind, fits in tests.items() if fits(path)), "")


def _write(draft: Draft, tables: dict[str, list[Row]], target: Path, source: Path) -> None:
    """The model, and beside it those of its companions that do not exist yet."""
    draft.elements = []
    scenario, recorded, found = (
        companion(target, x) for x in (".toml", "-recorded.csv", "-findings.geojson")
    )
    wanted = [scenario, *[recorded] * bool(draft.recorded), *[found] * bool(draft.findings)]
    draft.assumed += [f"{path} exists, so it was not written." for path in wanted if path.exists()]
    calibrated = companion(target, "-calibrated" + ".xlsx" * (target.suffix == ".xlsx"))
    new = [path for path in wanted if not path.exists()]
    with staged([target, *new]) as (model, *others):
        network = _tried(tables, model.with_name(f"{model.name}-trial"), source)
        crs: list[Row] = [{"key": "crs", "value": draft.crs}] * bool(draft.crs)
        tables["settings"] = [{"key": "format", "value": 1}, *crs, *_transfer_check(network, draft)]
        write_tables(tables, model)
        text = starter_scenario(
            target.name, scenario.name, int(in_series(network, "recloser").max())
        )
        writers: dict[Path, tuple[Callable[[Path], object], str]] = {
            found: (
                partial(write_features, draft.findings),
                f"To see these places, open {found} in QGIS.",
            ),
            recorded: (
                lambda path: write_csv(path, _recorded(draft, network)),
                f"Each feeder's recorded SAIFI and SAIDI are in {recorded}. To match them, run: "
                f"planner calibrate {scenario} {recorded} {calibrated}",
            ),
            scenario: (
                lambda path: path.write_text(text, encoding="utf-8"),
                f"The prices in {scenario} are examples. Try: planner place {scenario}",
            ),
        }
        for path, staging in reversed(list(zip(new, others, strict=True))):
            writers[path][0](staging)
            draft.assumed.append(writers[path][1])


def _recorded(draft: Draft, network: Network) -> list[list[object]]:
    """Of the feeders that had an interruption."""
    loads = network.loads
    own = np.array([draft.recorded.get(name, (0.0, 0.0, 0.0)) for name in loads["id"]]).T
    sums = sum_by(loads["feeder_index"], own, len(network.feeders)).T.tolist()
    rows: list[list[object]] = [
        [feeder, round(interruptions / customers, 6), round(hours / customers, 6)]
        for feeder, (customers, interruptions, hours) in zip(network.feeders, sums, strict=True)
        if interruptions and hours
    ]
    return [["feeder", "saifi", "saidi_h"], *rows]


def _transfer_check(network: Network, draft: Draft) -> list[Row]:
    branches, settings = network.branches, {"transfer_check": False}
    if not network.topology.radial:
        verdict = "off, since the network has closed loops"
    elif np.isnan(network.sources["voltage_kv"]).any():
        verdict = "off, since the voltage of a source is not known"
    elif trouble := (
        "impedances are missing"
        if np.isnan(branches["r_ohm"] + branches["x_ohm"]).any()
        else voltage_trouble(network)
    ):
        settings = {"transfer_check": True, "voltage_check": False}
        verdict = f"on for thermal ratings alone. Voltages are not checked, since {trouble}"
    else:
        settings["transfer_check"] = True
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
