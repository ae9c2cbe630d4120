"""The tables of a model that hold a study, so that one workbook needs no scenario file."""

from typing import get_args

from planner.network.schema import DEVICE_KINDS, Column, TableSchema, number, text
from planner.network.settings import Section
from planner.scenario.equipment import Equipment
from planner.scenario.treatments import Treatment

_SHARES = ("switching_success", "upkeep")
_CHOICES = {"kind": get_args(Equipment.model_fields["kind"].annotation), "needs": DEVICE_KINDS}
_FIRST = ("name", "kind", "switching_h", "capital", "life_years", "upkeep")


def _column(name: str, section: type[Section] = Equipment) -> Column:
    field = section.model_fields[name]
    meaning = field.description or ""
    if name in _CHOICES:
        return Column(name, meaning, "choice", field.is_required(), choices=_CHOICES[name])
    if name in ("name", "branch_types"):
        return Column(name, meaning, required=field.is_required())
    usual = "" if field.default is None else f" Default: {field.default}."
    return number(name, meaning + usual, maximum=1 if name in _SHARES else 1e15)


STUDY_TABLES = {
    "equipment": TableSchema(
        "equipment",
        "The price list, with a row for each thing that may be bought. A price list in a scenario "
        "file replaces it.",
        tuple(map(_column, dict.fromkeys((*_FIRST, *Equipment.model_fields)))),
    ),
    "treatment": TableSchema(
        "treatment",
        "Work that prevents faults on a branch, with its price for each km. Treatments in a "
        "scenario file replace this table.",
        tuple(_column(name, Treatment) for name in Treatment.model_fields),
    ),
    "study": TableSchema(
        "study",
        "Keys of a scenario, such as the discount rate and the limits. A scenario file overrides "
        "them one by one.",
        (
            text("key", "As for --set, such as economics.discount_rate."),
            Column("value", "Separate the entries of a list by |. A blank row is not used."),
        ),
    ),
}
