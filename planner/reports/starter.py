"""The small example that `planner init` writes. Its figures are made up."""

from pathlib import Path

from planner.errors import InputError, Problem
from planner.files import staged
from planner.network.cost_sets import COST_SETS
from planner.network.settings import Settings
from planner.reports.scenario_text import toml_value
from planner.reports.xlsx.model_workbook import write_model_workbook
from planner.scenario.economics import Incentive

WORKBOOK, SCENARIO = "network.xlsx", "scenario.toml"
# More reclosers in series are hard to coordinate.
_IN_SERIES = 3
# The example prices are in US dollars of 2024, and this set is in those of 2013.
_COSTS, _TO_2024 = "us-lbnl-2015", 1.347
_SETTINGS = (
    "format",
    "switching_h",
    "remote_within_h",
    "sustained_after_s",
    "fuse_saving",
    "reclose_s",
)

_TABLES: dict[str, list[tuple[object, ...]]] = {
    "sources": [("id", "bus"), ("substation", "SUB")],
    "branches": [
        ("id", "from", "to", "type", "length_km", "feeder"),
        ("N1", "SUB", "A", "overhead", 2.4, "North"),
        ("N2", "A", "B", "overhead", 3.1),
        ("N3", "B", "C", "overhead", 2.8),
        ("N4", "C", "D", "overhead", 3.5),
        ("N5", "B", "FARMS", "overhead", 4.2),
        ("S1", "SUB", "E", "cable", 1.5, "South"),
        ("S2", "E", "F", "overhead", 2.2),
        ("S3", "F", "G", "overhead", 3.0),
        ("S4", "F", "MILL", "cable", 0.6),
        ("T1", "MILL", "MILL-LV", "transformer", None),
    ],
    "types": [
        (
            *("type", "failure_rate", "failure_rate_per_km", "repair_h"),
            *("temporary_rate_per_km", "locate_h"),
        ),
        ("overhead", None, 0.08, 4, 0.2, 0.5),
        ("cable", None, 0.03, 10, None, 1),
        ("transformer", 0.015, None, 12, None, None),
    ],
    "devices": [
        (
            "id",
            "branch",
            "kind",
            "bus",
            "switching_h",
            "reset_h",
            "switching_success",
            "fallback_h",
        ),
        ("R1", "N1", "recloser", "SUB", None, 0.05),
        ("R2", "S1", "recloser", "SUB", None, 0.05),
        ("FU1", "S4", "fuse", "F"),
        ("SW1", "N3", "switch", "B", 0.05, None, 0.95, 1),
        ("SW2", "S2", "switch", "E", 0.05, None, 0.95, 1),
    ],
    "ties": [("id", "from", "to", "switching_h", "capacity_kw"), ("TIE1", "D", "G", 1, 2500)],
    "loads": [
        ("id", "bus", "sector", "average_kw", "customers", "peak_kw"),
        ("Village", "A", "residential", 520, 410, 880),
        ("Shops", "B", "commercial", 340, 35, 560),
        ("Hillside", "C", "residential", 260, 220, 450),
        ("Offices", "D", "commercial", 300, 12, 480),
        ("Farms", "FARMS", "residential", 90, 40, 170),
        ("Estate", "E", "residential", 610, 520, 1040),
        ("Market", "G", "commercial", 280, 28, 470),
        ("Mill", "MILL-LV", "industrial", 750, 1, 950),
    ],
    "damage": [("sector",)],
    "equipment": [
        (
            *("name", "kind", "switching_h", "capital", "life_years", "upkeep"),
            *("switching_success", "fallback_h", "reset_h"),
        ),
        ("manual", "switch", 1, 9000, 30, 0.01),
        ("remote", "switch", 0.05, 28000, 20, 0.02, 0.95, 1),
        ("recloser", "recloser", 0.05, 55000, 20, 0.02, None, None, 0.05),
        ("fuse", "fuse", 1, 1500, 30, 0.01),
    ],
    "study": [
        ("key", "value"),
        ("economics.currency", "USD"),
        ("economics.costs", _COSTS),
        ("economics.damage_factor", _TO_2024),
        ("economics.discount_rate", 0.07),
        ("economics.tariff_per_kwh", 0.15),
        ("place.max_in_series", _IN_SERIES),
        *(
            (key,)
            for key in (
                *("economics.discount_basis", "economics.inflation", "economics.first_year"),
                *("economics.years", "economics.load_growth", "economics.viewpoint"),
                *(f"incentive.{name}" for name in Incentive.model_fields),
                *("place.budget", "place.max_saidi", "plan.budget_per_year"),
            )
        ),
    ],
    "settings": [
        ("key", "value"),
        *((key, getattr(Settings(), key)) for key in _SETTINGS),
    ],
}

_SCENARIO = """\
# What may be bought for the network, and within which limits. Every figure is an example.
#
#   planner check {scenario}
#   planner place {scenario} --out plan.xlsx

description = "Reliability of our network"   # the title of every report

# A workbook or a folder of CSV files, relative to this file. If it has the sheets study and
# equipment, what this file says overrides them.
model = {model}

[economics]
discount_rate = 0.07    # 7% a year
tariff_per_kwh = 0.15   # revenue lost for each kWh not supplied
currency = "USD"        # the prices below are in US dollars of 2024
costs = "{costs}"  # what interruptions cost customers; 'planner costs' describes the sets
damage_factor = {factor}   # turns that set's money into yours: here, dollars of 2013 into 2024
{others}
# viewpoint = "utility" # count only the utility's own money

# Remove each # for a regulator's penalties.
# [incentive]
# per_customer_interrupted = 10
# per_customer_minute = 0.25

# One block for each thing on the price list. The kind is switch, recloser, fuse or tie.
[[equipment]]
name = "manual"
kind = "switch"
switching_h = 1         # from the fault until a crew has opened it
capital = 9000          # installed
life_years = 30
upkeep = 0.01           # a share of the capital each year

[[equipment]]
name = "remote"
kind = "switch"
switching_min = 3
switching_success = 0.95 # the chance that the remote command works
fallback_h = 1          # otherwise, until a crew has opened it
capital = 28000
life_years = 20
upkeep = 0.02

[[equipment]]
name = "recloser"
kind = "recloser"
switching_min = 3
reset_h = 0.05          # after it has locked out, until it can be closed again
capital = 55000
life_years = 20
upkeep = 0.02

[[equipment]]
name = "fuse"
kind = "fuse"
switching_h = 1         # until a crew has opened or replaced it
capital = 1500
life_years = 30
upkeep = 0.01
# max_load_kw = 1000    # the most peak load beneath a new one

# Remove a # to set a limit, or to change a rule.
[place]
max_in_series = {in_series}       # reclosers on any path, the existing ones included
# fuse_rules = true     # no new fuse above a breaker, recloser or tie, or beyond its max_load_kw
# max_fuses_in_series = 3
# budget = 60000        # capital
# count = 3             # exactly this many devices
# max_saidi = 1.2       # hours a year
# max_saifi = 0.7
# max_outage_h = 3      # for any one load, hours a year

# To design the switching afresh, take the existing switches out first.
# [without]
# kinds = ["switch"]
"""


_TRANSFER = """\
# Is a faster switch for the tie worth its price? Every figure is an example.
#
#   planner transfer transfer.toml --out transfer.html
#   planner compare transfer.toml --sweep equipment.remote-tie.capital=20000,60000,180000

# Everything in that file holds here too, but a price list replaces the one there.
extends = "scenario.toml"
description = "A faster switch for the tie"

[[equipment]]
name = "remote-tie"
kind = "tie"
switching_min = 3
capital = 30000
upkeep = 0.02

[[equipment]]
name = "automatic-tie"
kind = "tie"
switching_s = 10
capital = 45000
upkeep = 0.02
"""

_SCHEDULE = """\
# What to buy in which year, as load grows. Every figure is an example.
#
#   planner plan schedule.toml --out schedule.xlsx

# The network and the price list come from there. A price list here would replace it.
extends = "scenario.toml"
description = "Purchases by year, as load grows"

[economics]
years = 10
load_growth = 0.02      # 2% a year, for loads with no growth of their own

[plan]
budget_per_year = 30000 # capital; one number, or a list with one for each year
"""


def starter_scenario(model: str, scenario: str, existing_in_series: int = 0) -> str:
    """The limit on reclosers in series allows those that exist."""
    return _SCENARIO.format(
        model=toml_value(model),
        scenario=toml_value(scenario)[1:-1],
        costs=_COSTS,
        factor=_TO_2024,
        others="\n".join(
            f'# costs = "{name}"  # {each.currency}, at prices of {each.price_year}'
            for name, each in COST_SETS.items()
            if name != _COSTS
        ),
        in_series=max(_IN_SERIES, existing_in_series),
    )


def write_starter(folder: Path) -> list[Path]:
    scenarios = {
        SCENARIO: starter_scenario(WORKBOOK, SCENARIO),
        "transfer.toml": _TRANSFER,
        "schedule.toml": _SCHEDULE,
    }
    targets = [folder / name for name in (WORKBOOK, *scenarios)]
    fix = "Give another folder, or move this file away."
    if taken := [Problem("exists already", fix, str(path)) for path in targets if path.exists()]:
        raise InputError(*taken)
    tables = {
        name: [dict(zip(map(str, header), row, strict=False)) for row in rows]
        for name, (header, *rows) in _TABLES.items()
    }
    with staged(targets) as (workbook, *drafts):
        write_model_workbook(tables, workbook)
        for draft, text in zip(drafts, scenarios.values(), strict=True):
            draft.write_text(text, encoding="utf-8")
    return targets
