"""Feeder Planner: reliability cost/worth planning for electricity distribution networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from planner.errors import InputError, LimitsError, PlannerError, Problem
from planner.progress import Progress
from planner.version import VERSION as __version__

if TYPE_CHECKING:
    from planner.api.cases import compare
    from planner.api.fits import fit_repair_times, fit_weather
    from planner.api.importing import import_network
    from planner.api.models import calibrate
    from planner.api.studies import (
        check,
        evaluate,
        load,
        place,
        plan,
        repair,
        simulate,
        transfer,
        write,
    )

__all__ = [
    "InputError",
    "LimitsError",
    "PlannerError",
    "Problem",
    "Progress",
    "__version__",
    "calibrate",
    "check",
    "compare",
    "evaluate",
    "fit_repair_times",
    "fit_weather",
    "import_network",
    "load",
    "place",
    "plan",
    "repair",
    "simulate",
    "transfer",
    "write",
]


def __getattr__(name: str) -> Any:
    # numpy and pandas take most of a second to import, which `planner --help` should not pay.
    for home in ("studies", "cases", "fits", "models", "importing") if name in __all__ else ():
        if hasattr(module := import_module(f"planner.api.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'planner' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
