"""Lists the bundled models and scenarios."""

import json
import tomllib

from rich.console import Console

from planner.inputs.bundled import bundled_models, bundled_scenarios
from planner.reports.terminal import show_table
from planner.reports.text import TextTable
from planner.version import VERSION


def show_examples(as_json: bool) -> None:
    descriptions = {
        "models": {
            name: (path / "README.md").read_text(encoding="utf-8").splitlines()[0]
            for name, path in bundled_models().items()
        },
        "scenarios": {
            name: tomllib.loads(path.read_text(encoding="utf-8"))["description"]
            for name, path in bundled_scenarios().items()
        },
    }
    if as_json:
        entries = {
            group: [{"name": name, "description": text} for name, text in named.items()]
            for group, named in descriptions.items()
        }
        print(json.dumps({"version": VERSION, **entries}, indent=2))
        return
    console = Console()
    console.print("Give any of these names to a command, as in: planner evaluate rbts-bus2")
    for group, named in descriptions.items():
        columns = [list(named), list(named.values())]
        show_table(
            console, TextTable(group.capitalize(), ["Name", "What it is"], columns, [False] * 2), 40
        )
