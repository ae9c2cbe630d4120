"""The name, unit and precision under which each quantity is shown."""

import math
import re
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from planner.results import Figures, Sheet


@dataclass(frozen=True)
class Quantity:
    label: str
    unit: str = ""
    # None shows a number as it was given.
    decimals: int | None = None
    percent: bool = False
    # For a number as it was given: the most digits, and whether it has thousands marks.
    digits: int = 10
    grouped: bool = True

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def fitted(self, largest: float) -> "Quantity":
        """With more decimals if even the largest value would show fewer than three digits."""
        if self.decimals is None or self.percent or not 1e-9 < largest < math.inf or not self.unit:
            return self
        return replace(self, decimals=max(self.decimals, 2 - math.floor(math.log10(largest))))

    @property
    def cell_format(self) -> str:
        if self.decimals is None:
            return "General"
        fraction = "." + "0" * self.decimals if self.decimals else ""
        return f"0{fraction}%" if self.percent else f"#,##0{fraction}"

    def text(self, value: object) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if not isinstance(value, Real):
            return "-" if value is None else str(value)
        number = float(value)
        if not math.isfinite(number):
            return "-"
        if self.decimals is None:
            return f"{float(f'{number:.{self.digits}g}'):{',' * self.grouped}.10g}"
        return f"{number:z,.{self.decimals}{'%' if self.percent else 'f'}}"


def _yearly_money(label: str) -> Quantity:
    return Quantity(label, "per yr", 0)


_QUANTITIES = {
    "aens_kwh": Quantity("AENS", "kWh/yr", 2),
    "annual_cost": _yearly_money("Cost"),
    "asai": Quantity("ASAI", decimals=6),
    "asui": Quantity("ASUI", decimals=6),
    "average_kw": Quantity("Average load", "kW", 1),
    "benefit_cost_ratio": Quantity("B/C ratio", decimals=2),
    "caidi": Quantity("CAIDI", "h", 2),
    "capital": Quantity("Capital", decimals=0),
    "count": Quantity("Devices", decimals=0),
    "cumulative_capital": Quantity("Cumulative capital", decimals=0),
    "cumulative_saidi": Quantity("SAIDI so far", "h/yr", 2),
    "cumulative_saving": _yearly_money("Cumulative saving"),
    "customers": Quantity("Customers", decimals=0),
    "device_cost": _yearly_money("Device cost"),
    "duration_h": Quantity("Mean duration", "h", 2),
    "ecost": _yearly_money("ECOST"),
    "ecost_share": Quantity("Share of ECOST", decimals=1, percent=True),
    "eens_kwh": Quantity("EENS", "kWh/yr", 0),
    "failure_rate": Quantity("Failures", "per yr", 2),
    "gap": Quantity("Gap", decimals=3, percent=True),
    "iear": Quantity("IEAR", "per kWh", 2),
    "interruption_cost": _yearly_money("Interruption cost"),
    "length_km": Quantity("Length", "km", 2),
    "lost_revenue": _yearly_money("Lost revenue"),
    "lower_bound": _yearly_money("Lower bound"),
    "maifi_e": Quantity("MAIFI_E", "per yr", 2),
    "momentary_rate": Quantity("Momentary", "per yr", 2),
    "outage_h": Quantity("Outage", "h/yr", 2),
    "payback_years": Quantity("Payback", "yr", 1),
    "calendar_year": Quantity("Calendar year", grouped=False),
    "flips_at": Quantity("Flips at", digits=5),
    "number": Quantity("No."),
    "best_in": Quantity("Best in", "cases"),
    "winner_low": Quantity("Wins with the input down"),
    "winner_high": Quantity("Wins with the input up"),
    "budget_worth": Quantity("Worth of more budget", decimals=2),
    "rent": _yearly_money("Rent"),
    "share_of_price": Quantity("Share of the price", decimals=0, percent=True),
    "upkeep": Quantity("Upkeep", decimals=1, percent=True),
    "penalty": _yearly_money("Penalties"),
    "plans_tried": Quantity("Plans tried", decimals=0),
    "repair_h": Quantity("Repair time", "h", 2),
    "saidi": Quantity("SAIDI", "h/yr", 2),
    "saifi": Quantity("SAIFI", "per yr", 2),
    "saving": _yearly_money("Saving"),
    "reset_h": Quantity("Reset", "h", 3),
    "switching_success": Quantity("Switching success", "", 3),
    "fallback_h": Quantity("Fallback", "h", 3),
    "switching_h": Quantity("Switching time", "h", 3),
    "cost_per_kwh_saved": Quantity("Cost", "per kWh saved", 2),
    "best_cost": _yearly_money("Best cost"),
    "crew_h": Quantity("Crew time", "h/day", 3),
    "day_now_h": Quantity("Repair now", "h", 2),
    "day_rate": Quantity("Forecast failures", "per day", 2),
    "day_wait_h": Quantity("Repair waiting", "h", 2),
    "effective_now_h": Quantity("Effective repair now", "h", 2),
    "effective_rate": Quantity("Effective failures", "per yr", 2),
    "effective_wait_h": Quantity("Effective repair waiting", "h", 2),
    "failure_share": Quantity("Share of failures", decimals=1, percent=True),
    "mean_cost": _yearly_money("Mean cost"),
    "monthly_rate": Quantity("Failures", "per month", 2),
    "monthly_share": Quantity("Share of failures", decimals=1, percent=True),
    "repair_cost": _yearly_money("Repair cost"),
    "severity": Quantity("Severity weight", decimals=2),
    "state_rate": Quantity("Failures", "per yr of that weather", 2),
    "time_share": Quantity("Share of time", decimals=2, percent=True),
    "caifi": Quantity("CAIFI", "per yr", 2),
    "conventional_mw": Quantity("Conventional", "MW", 3),
    "cost_benefit": Quantity("Cost benefit", "per MW yr", 0),
    "ctaidi": Quantity("CTAIDI", "h/yr", 2),
    "customers_in_violation": Quantity("Customers over their limit", decimals=1),
    "cv": Quantity("CV", decimals=3),
    "energy_benefit": Quantity("Energy benefit", "kWh/MW yr", 0),
    "equivalent_mw": Quantity("Equivalent", "MW", 3),
    "limit_h": Quantity("Limit", "h/yr"),
    "mean_h": Quantity("Mean", "h", 2),
    "observed_h": Quantity("Observed mean", "h", 2),
    "scale_h": Quantity("Scale", "h", 3),
    "shape": Quantity("Shape", decimals=2),
    "wind_mw": Quantity("Wind", "MW", 3),
    "load_kw": Quantity("Load", "kW", 0),
    "rate_factor": Quantity("Rate factor", decimals=2),
    "repair_factor": Quantity("Repair factor", decimals=2),
    "discount_factor": Quantity("Discount factor", decimals=4),
    "life_years": Quantity("Life", "yr"),
    "running_cost": _yearly_money("Running cost"),
    "switching_s": Quantity("Switching time", "s"),
    "worst_outage_h": Quantity("Worst load", "h/yr", 2),
    "treatment_cost": _yearly_money("Treatment cost"),
    "total_cost": _yearly_money("Total cost"),
}
_QUANTITIES |= {
    name: Quantity(label, decimals=0)
    for name, label in {
        "break_even_price": "Break-even price",
        "break_even_with_cheaper": "Price to match it",
        "budget": "Budget",
        "change_high": "Input up",
        "change_low": "Input down",
        "cost": "Cost",
        "interruption_saving": "Customers' losses avoided",
        "move_cost": "Moves",
        "npv": "NPV",
        "npv_high": "NPV",
        "npv_low": "NPV",
        "present_bound": "Lower bound on present cost",
        "present_cost": "Present cost",
        "penalty_saving": "Penalties saved",
        "regret": "Regret",
        "society_cumulative": "Value to society so far",
        "society_npv": "NPV to society",
        "society_value": "Present value to society",
        "spent_nominal": "Spent, in that year's money",
        "utility_cumulative": "Value to the utility so far",
        "utility_npv": "NPV to the utility",
        "utility_value": "Present value to the utility",
        "worst_regret": "Worst regret",
        "price": "Price",
        "residual_value": "Residual value",
        "revenue_saving": "Revenue saved",
        "spent": "Spent",
    }.items()
}
_QUANTITIES |= {
    name: Quantity(label, decimals=1, percent=True)
    for name, label in {
        **{f"cemi_{n}": f"CEMI-{n}" for n in range(1, 6)},
        "chance": "Chance",
        "clean_year_chance": "Clean year",
        "distance": "Distance",
        "least_squares": "Least squares",
        "maximum_likelihood": "Maximum likelihood",
        "observed": "Observed",
        "over_hours_chance": "Over the hours",
        "over_momentary_chance": "Over the momentaries",
        "share": "Share",
        "twice_in_three_chance": "Twice in 3 years",
        "violation_chance": "Over limit",
    }.items()
}
_SUFFIXES = ("before", "change", "now", "wait", "error")


def quantity(name: str) -> Quantity:
    if name in _QUANTITIES:
        return _QUANTITIES[name]
    if re.fullmatch(r"[a-z]+\.\S+", name):
        # A swept key, such as economics.discount_rate.
        words = name.partition(".")[2].replace("_", " ").replace(".", " ")
        return Quantity(words[:1].upper() + words[1:])
    stem, _, suffix = name.rpartition("_")
    if suffix in _SUFFIXES and stem in _QUANTITIES:
        return replace(_QUANTITIES[stem], label=f"{_QUANTITIES[stem].label} {suffix}")
    return Quantity(
        name[:1].upper() + (name[1:].replace("_", " ") if name.isidentifier() else name[1:])
    )


def of_row(figures: Figures, name: str) -> Quantity:
    """An estimate shows the digits down to the second of its standard error."""
    shown, error = shown_as(name, figures.rows[name]), figures.rows[name][-1]
    if figures.uncertain and isinstance(error, float) and error > 0:
        return replace(
            shown, decimals=max(1 - math.floor(math.log10(error)) - 2 * shown.percent, 0)
        )
    return shown


def of_column(sheet: Sheet, name: str, values: object) -> Quantity:
    if name in sheet.quantity_of:
        return replace(shown_as(sheet.quantity_of[name], values), label=name, unit="")
    if name in sheet.labels:
        return replace(shown_as(name, values), label=sheet.labels[name], unit="")
    return shown_as(name, values)


def shown_as(name: str, values: object) -> Quantity:
    """The quantity, with the decimals that these values need."""
    numbers = np.asarray(values)
    if numbers.dtype.kind != "f":
        return quantity(name)
    return quantity(name).fitted(float(np.abs(numbers[np.isfinite(numbers)]).max(initial=0.0)))
