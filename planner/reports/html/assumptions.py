"""What a result rests on, in a reader's words."""

from planner.network.cost_sets import COST_SETS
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
    from_set = list(dict.fromkeys(table.sector for table in network.damage if table.built_in))
    costs, chosen = "the model's own damage table", COST_SETS[economics.costs]
    if from_set:
        own = any(not table.built_in for table in network.damage)
        rest = f" for {', '.join(from_set)}, and the model's own damage table for the others" * own
        costs = f"{chosen.source} ({chosen.currency}, at prices of {chosen.price_year}){rest}"
    if economics.damage_factor != 1:
        costs += f", times {economics.damage_factor:g}"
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
        basis = economics.discount_basis
        rate = f"The {basis} discount rate is {100 * economics.discount_rate:.4g}% a year"
        if economics.discount_basis == "nominal":
            rate += (
                f". With inflation of {100 * economics.inflation:.4g}%, the real rate is "
                f"{100 * economics.real_rate:.4g}%"
            )
        lines.append(f"{rate}.")
    if economics.viewpoint == "utility":
        lines.append("Totals hold the utility's own money. Customers' costs are shown beside them.")
    if (rates := scenario.options.incentive).applies:
        lines.append(
            f"The penalties for each customer are {rates.per_customer_interrupted:g} a sustained "
            f"interruption, {rates.per_customer_minute:g} a minute of one, and "
            f"{rates.per_customer_momentary:g} a momentary interruption."
        )
    if "growth" in uses:
        lines.append(
            f"The horizon is {economics.years} years. Loads with no growth of their own grow by "
            f"{100 * economics.load_growth:.4g}% a year."
        )
    if economics.tariff_per_kwh:
        lines.append(
            f"The tariff lost on energy not supplied is {economics.tariff_per_kwh:g} a kWh."
        )
    year = f"{economics.first_year}" if economics.first_year else "the first year"
    money = economics.currency or "the currency of the inputs"
    return [*lines, f"Money is in {money}, at the prices of {year}."]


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
    for each in scenario.options.treatment:
        bought = each.capital_per_km is not None
        permanent, temporary = each.rate_factors
        rows.append(
            {
                "Equipment": each.name,
                "Kind": "treatment, per km",
                "Capital": _AS_GIVEN.text(each.capital_per_km),
                "Life (yr)": _AS_GIVEN.text(each.life_years) if bought else "-",
                "Upkeep": f"{100 * each.upkeep:.4g}%" if bought else "-",
                "Cost (per yr)": _AS_GIVEN.text(each.annual_cost_per_km),
                "Permanent faults": f"× {permanent:g}",
                "Temporary faults": f"× {temporary:g}",
                "Repair": "-" if each.repair_h is None else _duration(each.repair_h),
            }
        )
    names = dict.fromkeys(name for row in rows for name in row)
    headings = [name for name in names if any(row.get(name, "-") != "-" for row in rows)]
    columns = [[row.get(name, "-") for row in rows] for name in headings]
    return TextTable("Price list", headings, columns, [n > 1 for n in range(len(headings))])


def _duration(hours: float) -> str:
    if hours >= 1:
        return f"{hours:.4g} h"
    return f"{60 * hours:.4g} min" if hours >= 1 / 60 else f"{3600 * hours:.4g} s"
