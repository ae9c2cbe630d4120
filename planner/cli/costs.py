"""Lists the sets of interruption costs."""

import json

from rich.console import Console

from planner.network.cost_sets import COST_SETS
from planner.reports.terminal import literal
from planner.version import VERSION


def show_costs(as_json: bool) -> None:
    if as_json:
        names = ("source", "currency", "price_year", "note")
        sets = [
            {"name": name, **{key: getattr(each, key) for key in names}, "classes": each.class_of}
            for name, each in COST_SETS.items()
        ]
        print(json.dumps({"version": VERSION, "costs": sets}, indent=2))
        return
    console = Console()
    console.print("Choose a set with economics.costs, and scale it with economics.damage_factor.")
    for name, each in COST_SETS.items():
        console.print()
        console.print(literal(f"{name}: {each.currency}, at prices of {each.price_year}", "bold"))
        console.print(literal(f"From {each.source}. {each.note}"))
    console.print()
    console.print("The recent sets were not read in the originals. Check them before you file.")
