"""Reads a GIS file with its mapping. Importing this needs the extra named gis."""

from pathlib import Path

from planner.errors import Findings, InputError, Problem
from planner.files import staged
from planner.inputs.importers.draft import Draft
from planner.inputs.importers.gis.assembly import assemble
from planner.inputs.importers.gis.bdgd import bdgd_mapping, is_bdgd
from planner.inputs.importers.gis.features import read_features
from planner.inputs.importers.gis.guessing import described, draft_mapping
from planner.inputs.importers.gis.layers import Layers, opened
from planner.inputs.importers.gis.mapping import mapping_of, read_mapping
from planner.words import listing


def read_gis(path: Path, mapping_file: Path | None, draft_file: Path, findings: Findings) -> Draft:
    """With no mapping for an unknown file, it writes a draft of one, and raises InputError."""
    with opened(path, findings) as layers:
        if mapping_file:
            mapping = read_mapping(mapping_file, findings)
        elif is_bdgd(layers):
            mapping = mapping_of(bdgd_mapping(layers), f"{path}, read as a BDGD", findings)
        else:
            raise _needs_a_mapping(layers, draft_file)
        features = read_features(layers, mapping, findings)
        unread = layers.unread
    draft = assemble(features, mapping, str(path))
    draft.note("These layers were not read", unread)
    return draft


def _needs_a_mapping(layers: Layers, file: Path) -> InputError:
    fix = f"{file} exists already."
    if not file.exists():
        text, fix = draft_mapping(layers), f"A draft is now in {file}."
        with staged([file]) as (draft,):
            draft.write_text(text, encoding="utf-8")
    message = f"a mapping must say what these layers are: {listing(described(layers), 40)}"
    fix += f" Edit it, and run this again with --mapping {file}"
    return InputError(Problem(message, fix, layers.file))
