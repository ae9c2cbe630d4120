"""The first years of an earlier schedule, which a new one keeps."""

from collections.abc import Mapping

from planner.errors import InputError, Problem
from planner.investment.ties import Installed
from planner.results import Decision, Item
from planner.words import listing


def committed_choices(kept: Decision, choices: Mapping[Item, int]) -> list[Installed]:
    if unknown := sorted({item for year in kept for item in year if item not in choices}):
        message = f"this scenario does not allow {listing([str(item) for item in unknown])}"
        fix = "Check its candidates, price list and rules. Or add what is built to the model."
        raise InputError(Problem(message, fix, "--keep"))
    return [Installed(choices[item] for item in year) for year in kept]
