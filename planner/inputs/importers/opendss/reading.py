"""Reads an OpenDSS circuit through OpenDSSDirect.py."""

import tempfile
from pathlib import Path

from planner.errors import Findings, InputError, Problem, needs_extra
from planner.inputs.importers.draft import Draft
from planner.inputs.importers.opendss.circuit import Circuit
from planner.inputs.importers.opendss.script import Script
from planner.words import listing


def read_opendss(path: Path, length_unit: str | None, findings: Findings) -> Draft:
    with needs_extra("opendss", "reading OpenDSS", str(path)):
        import opendssdirect
    opendssdirect.Basic.AllowChangeDir(False)
    engine = opendssdirect.dss.NewContext()
    for forbid in (engine.Basic.AllowDOScmd, engine.Basic.AllowEditor, engine.Basic.AllowForms):
        forbid(False)
    with tempfile.TemporaryDirectory() as scratch:
        engine.Basic.DataPath(scratch)
        script = Script(engine, findings)
        script.run(path)
        _refuse_missing_files(script, path)
        try:
            engine.Text.Command("calcvoltagebases")
            draft = Circuit(engine, script, length_unit).read()
        except engine.DSSException as error:
            fix = "Give the master file, which defines the circuit."
            raise InputError(
                Problem(f"OpenDSS finds no usable circuit ({error})", fix, str(path))
            ) from None
    draft.coordinates = script.coordinates
    if script.unsolved:
        draft.assumed.append(
            f"The loads may be wrong. The script has {listing(list(script.unsolved.values()))}, "
            "which needs a solved circuit and was not run. Run the script in OpenDSS, use "
            "'save circuit' there, and import what it saves."
        )
    missing = script.definitions.missing_files
    draft.note("Missing, but no load's power depends on them", sorted(set(missing.values())))
    draft.note("Commands that define nothing were not run", sorted(script.skipped))
    return draft


def _refuse_missing_files(script: Script, path: Path) -> None:
    """A load shape matters only if it is in kW."""
    given = script.definitions.given
    if needed := tuple(
        file
        for owner, file in script.definitions.missing_files.items()
        if not owner.startswith("loadshape.")
        or given[owner].get("useactual", "no")[0].lower() in "yt"
    ):
        fix = "Put it there, or correct the name."
        raise InputError(Problem("a file that it names is missing", fix, str(path), values=needed))
