"""What a result rests on, in a reader's words."""

from planner.reports.quantities import Quantity
from planner.reports.text import TextTable
from planner.scenario.model import Scenario

_AS_GIVEN = Quantity("")
_PRICING = {
    "per_event": "Each interruption is priced at its own length.",
    "mean_duration": "Each load's interruptions are priced at their mean length.",
}


def assumptions(scenario: Scenario, uses: tuple[str, ...]) -> list[str]:
    """`uses` are the optional inputs that the study reads."""
    network, economics = scenario.network, scenario.options.economics
    settings = network.settings
    surveyed = [table.sector for table in network.damage if table.built_in]
    costs = "the model's own damage table"
    if surveyed:
        rest = "" if len(surveyed) == len(network.damage) else f" for {', '.join(surveyed)}"
        costs = f"the built-in Canadian survey{rest}, in decades-old dollars"
    lines = [
        f"Interruption costs come from {costs}. {_PRICING[settings.pricing]}",
        f"An interruption of over {settings.sustained_after_s:g} s is sustained, and one of up to "
        f"{settings.ride_through_s:g} s is not seen.",
        f"Switching takes {settings.switching_h:.4g} h where no other time is given. Supply "
        "returns through a device that has tripped only once it is reset.",
        "A switch is operated in time with its chance of success, which is 100% unless given. "
        "New protection always trips.",
    ]
    if network.branches["locate_h"].any():
        lines.append(
            f"A restoration later than {_duration(settings.remote_within_h)} is a crew's work, "
            "and waits until the fault is found."
        )
    if len(network.ties):
        checked = "a load flow" if settings.transfer_check else "nothing else"
        lines.append(
            f"A transfer takes all the load beyond an opened device, or none. The tie must carry "
            f"{settings.transfer_load:.0%} of its peak, and {checked} is checked."
        )
    if "equipment" in uses:
        lines.append(f"The discount rate is {100 * economics.discount_rate:.4g}% a year.")
    if "growth" in uses:
        lines.append(
            f"The horizon is {economics.years} years. Loads with no growth of their own grow by "
            f"{100 * economics.load_growth:.4g}% a year."
        )
    if economics.tariff_per_kwh:
        lines.append(
            f"The tariff lost on energy not supplied is {economics.tariff_per_kwh:g} a kWh."
        )
    return [*lines, "Money is in the currency of the inputs."]


def price_list(scenario: Scenario) -> TextTable:
    items = scenario.options.equipment
    rows = [
        {
            "Equipment": item.name,
            "Kind": item.kind,
            "Switching time": _duration(scenario.switching_h(item)),
            "Success": f"{100 * item.switching_success:.4g}%"
            if item.switching_success < 1
            else "-",
            "Fallback": _duration(fallback_h) if item.switching_success < 1 else "-",
            "Reset": "-" if item.reset_h is None else _duration(item.reset_h),
            "Capital": _AS_GIVEN.text(item.capital),
            "Life (yr)": "-" if item.capital is None else _AS_GIVEN.text(item.life_years),
            "Upkeep": "-" if item.capital is None else f"{100 * item.upkeep:.4g}%",
            "Cost (per yr)": _AS_GIVEN.text(item.annual_cost),
        }
        for item, fallback_h in zip(items, scenario.price_list["fallback_h"], strict=True)
    ]
    headings = [name for name in (rows[0] if rows else ()) if any(r[name] != "-" for r in rows)]
    columns = [[row[name] for row in rows] for name in headings]
    return TextTable("Price list", headings, columns, [n > 1 for n in range(len(headings))])


def _duration(hours: float) -> str:
    if hours >= 1:
        return f"{hours:.4g} h"
    return f"{60 * hours:.4g} min" if hours >= 1 / 60 else f"{3600 * hours:.4g} s"
