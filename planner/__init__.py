"""Feeder Planner: reliability cost/worth planning for electricity distribution networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from planner.errors import InputError, LimitsError, PlannerError, Problem
from planner.version import VERSION as __version__

if TYPE_CHECKING:
    from planner.api import (
        check,
        compare,
        evaluate,
        load,
        place,
        plan,
        repair,
        simulate,
        transfer,
        write,
    )
    from planner.fits import fit_repair_times, fit_weather
    from planner.models import calibrate, import_network

__all__ = [
    "InputError",
    "LimitsError",
    "PlannerError",
    "Problem",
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
    if name in __all__:
        home = (
            "models"
            if name in ("calibrate", "import_network")
            else "fits"
            if name.startswith("fit_")
            else "api"
        )
        return getattr(import_module(f"planner.{home}"), name)
    raise AttributeError(f"module 'planner' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
