"""Reads a scenario's forecast, and checks its weather against its network."""

import numpy as np
import pandas as pd

from planner.errors import Findings, Problem, listing, suggestion
from planner.inputs.scenario_files import Layers
from planner.inputs.sections import KeyPath
from planner.inputs.single_tables import read_single_table
from planner.network.checks import look_up
from planner.network.model import Network
from planner.network.scenario import ScenarioFile
from planner.network.table import Table, by_type
from planner.network.weather import FORECAST, Weather


def read_forecast(weather: Weather, network: Network, layers: Layers, findings: Findings) -> Table:
    """Adds `state_index`, and `feeder_index`, which is -1 for a blank."""
    path = layers.resolve(weather.forecast, "weather", "forecast")
    layers.files.append(path)
    known = len(findings.errors)
    table = read_single_table(path, FORECAST, network.settings, findings)
    readable = len(findings.errors) == known
    if readable and not len(table):
        fix = "The day is taken as fair."
        findings.warnings.append(Problem("the forecast has no rows", fix, str(path)))
    names = [state.name for state in weather.state]
    place = {name.lower(): number for number, name in enumerate(names)}
    state = np.array([place.get(name.lower(), -1) for name in table["state"]], dtype=np.int64)
    unknown = (state < 0) & (table["state"] != "")
    table.flag(findings.errors, unknown, "state", "unknown state", f"Use one of: {listing(names)}.")
    feeders = np.array(network.feeders, dtype=object)
    feeder = look_up(table, "feeder", feeders, "feeder", "'planner check' lists them.", findings)
    if readable:
        fractional = table["hour"] % 1 > 0
        table.flag(findings.errors, fractional, "hour", "not a whole hour", "Write 0 to 23.")
        rows = pd.DataFrame({"feeder": table["feeder"], "hour": table["hour"], "state": state})
        twice = rows.duplicated(keep=False).to_numpy() & ~unknown
        table.flag(findings.errors, twice, "hour", "this hour and state twice", "Keep one row.")
        total = (
            rows.assign(p=table["probability"]).groupby(["feeder", "hour"])["p"].transform("sum")
        )
        message = "the states of one hour add up to more than 1"
        over = (total > 1 + 1e-9).to_numpy() & ~twice
        table.flag(
            findings.errors, over, "probability", message, "An hour has one state; lower them."
        )
    return table.assign(state_index=state, feeder_index=feeder)


def check_types(
    options: ScenarioFile, network: Network, layers: Layers, findings: Findings
) -> None:
    """A value that is given by type must cover every branch that fails, and name no other type."""
    states = options.weather.state if options.weather else []
    given: dict[KeyPath, float | dict[str, float]] = {
        ("weather", "state", number, "failure_share"): state.failure_share
        for number, state in enumerate(states)
    }
    if options.repair:
        given["repair", "labour_per_h"] = options.repair.labour_per_h
        given["repair", "fixed_cost"] = options.repair.fixed_cost
    types = network.branches["type"]
    failing = dict.fromkeys(types[network.branches["failure_rate"] > 0])
    for key, values in given.items():
        if not isinstance(values, dict):
            continue
        for name in values.keys() - set(types):
            fix = suggestion(name, filter(None, dict.fromkeys(types)))
            findings.errors.append(layers.locate(key, "no branch has this type", fix, (name,)))
        if missing := tuple(name or "(blank)" for name in failing if name not in values):
            fix = "Give every type a value, even 0, or give one number for all."
            findings.errors.append(layers.locate(key, "no value for this type", fix, missing))
    total = sum((by_type(state.failure_share, types) for state in states), np.zeros(len(types)))
    if too_many := tuple(dict.fromkeys(name or "all" for name in types[total >= 1 - 1e-9])):
        message = "the failure shares of all states add up to 1 or more, for the type"
        fix = "Leave a share for fair weather."
        findings.errors.append(layers.locate(("weather", "state"), message, fix, too_many))
