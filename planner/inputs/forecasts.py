"""Reads a scenario's forecast."""

import numpy as np
import pandas as pd

from planner.errors import Findings, Problem
from planner.inputs.feeder_names import feeders_named
from planner.inputs.scenario_files import Layers
from planner.inputs.spreadsheets.single_tables import read_single_table
from planner.network.model import Network
from planner.network.table import Table
from planner.scenario.weather import FORECAST, Weather
from planner.words import listing


def read_forecast(weather: Weather, network: Network, layers: Layers, findings: Findings) -> Table:
    """Adds `state_index`, and `feeder_index`, which is -1 for a blank.

    A row that covers several feeders is repeated for each.
    """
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
    covered = feeders_named(table, network, findings)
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
    row, feeder = (
        np.array([(row, each) for row, feeders in enumerate(covered) for each in feeders], np.int64)
        .reshape(-1, 2)
        .T
    )
    return table.assign(state_index=state).take(row).assign(feeder_index=feeder)
