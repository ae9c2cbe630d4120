"""The tables of the options at ties, with the formulas that keep them live in a workbook."""

from collections.abc import Mapping, Sequence

import pandas as pd

from planner.investment.cash_flow import price_shares
from planner.investment.ties import TieOption
from planner.reliability.costs import CostTerms
from planner.results import Sheet

_ANNUITY = "PV(real_rate,horizon_years,-1)"
_NAMED = ("number", "tie", "equipment")


def _own(sheet: str, column: str, number: str = "{number}") -> str:
    return f"SUMIF({sheet}_number,{number},{sheet}_{column})"


def option_sheets(
    table: pd.DataFrame, options: Sequence[TieOption], terms: CostTerms, costs: Mapping[str, str]
) -> list[Sheet]:
    """`costs` are the formulas of lost revenue and penalties."""
    table = table.assign(option=table["equipment"] + " at " + table["tie"])
    whose = "society" if terms.counts_customers else "utility"
    indices = ("saifi", "saidi", "maifi_e", "eens_kwh", "interruption_cost")
    first_year = table[[*_NAMED, "status", "switching_s", *indices, *costs, "saving"]]
    saving = "SUMIFS(savings_{}_value,savings_number,{{number}},savings_year,1)*(1+real_rate)"
    shown = [name for name in costs if name not in terms.unused]
    return [
        _worth(table, options, whose),
        _break_even(table, options, whose),
        Sheet(
            "options",
            "Each option alone, in the first year",
            first_year,
            (*_NAMED[1:], "saifi", "saidi", "maifi_e", "interruption_cost", *shown),
            brief_by="saving",
            formulas={**costs, "saving": "=" + saving.format(whose)},
            hidden=("penalty",) * ("penalty" in terms.unused),
        ),
    ]


def savings_sheet(table: pd.DataFrame, terms: CostTerms, costs: Mapping[str, str]) -> Sheet:
    formulas = {
        **costs,
        "discount_factor": "=1/(1+real_rate)^{year}",
        "utility_value": "={discount_factor}*({lost_revenue}+{penalty})",
        "society_value": "={utility_value}+{discount_factor}*{ecost}",
    }
    return Sheet(
        "savings",
        "What each option saves in each year",
        table,
        note="Each figure is the fall from doing nothing. The last two are present values.",
        formulas=formulas,
        hidden=("penalty",) * ("penalty" in terms.unused),
    )


def _worth(table: pd.DataFrame, options: Sequence[TieOption], whose: str) -> Sheet:
    prices = [name for name in ("capital", "rent") if table[name].notna().any()]
    values = ("utility_npv", "society_npv", "benefit_cost_ratio", "payback_years")
    cost = f"{{annual_cost}}*{_ANNUITY}"
    saving = [f"({_own('options', 'saving')}-({_yearly(each, False)}))" for each in options]
    formulas: dict[str, str | list[str]] = {
        **{
            x: [f"={_own('chosen', x)}" * each for each in table["chosen"] & table[x].notna()]
            for x in prices
        },
        "annual_cost": [f"={_yearly(option, True)}" for option in options],
        "utility_npv": f"={_own('savings', 'utility_value')}-{cost}",
        "society_npv": f"={_own('savings', 'society_value')}-{cost}",
        "benefit_cost_ratio": f'=IF({{annual_cost}}>0,1+{{{whose}_npv}}/({cost}),"")',
        "payback_years": [
            f'=IF({net}>0,{{capital}}/{net},"")' * (rent != rent)
            for net, rent in zip(saving, table["rent"], strict=True)
        ],
    }
    note = f"The ratio and the payback are those to {'the ' * (whose == 'utility')}{whose}."
    if table["tie"].nunique() > 1:
        note += " Two ties may save the same outage, so these values do not add up."
    return Sheet(
        "worth",
        "What each is worth alone",
        table[[*_NAMED, "chosen", "capital", "rent", "annual_cost", *values, "option"]],
        (*_NAMED[1:], *prices, *values),
        note,
        brief_by=f"{whose}_npv",
        formulas=formulas,
        inputs=tuple(prices),
        hidden=("option", *{"capital", "rent"}.difference(prices)),
    )


def _yearly(option: TieOption, with_capital: bool) -> str:
    """The annual cost, or else only the running cost."""
    parts = [
        "{rent}"
        if asset.capital is None
        else f"{{capital}}*{share!r}*({asset.upkeep!r}"
        + f"+PMT(real_rate,{asset.life_years!r},-1)" * with_capital
        + ")"
        for asset, share in zip(option.assets, price_shares(option.assets), strict=True)
    ]
    return "+".join(parts)


def _break_even(table: pd.DataFrame, options: Sequence[TieOption], whose: str) -> Sheet:
    names = [
        "cost_per_kwh_saved",
        "price",
        "break_even_price",
        "next_cheaper",
        "break_even_with_cheaper",
    ]
    number_of = dict(
        zip(zip(table["tie"], table["equipment"], strict=True), table["number"], strict=True)
    )
    npv, price, alone, against = _own("worth", f"{whose}_npv"), [], [], []
    for option, tie, cheaper in zip(options, table["tie"], table["next_cheaper"], strict=True):
        asset, share = option.assets[0], price_shares(option.assets)[0]
        rented = asset.capital is None
        price.append(
            f"={_own('worth', 'rent')}" if rented else f"={_own('worth', 'capital')}*{share!r}"
        )
        yearly = "1" if rented else f"(PMT(real_rate,{asset.life_years!r},-1)+{asset.upkeep!r})"
        alone.append(f"={{price}}+{npv}/{yearly}/{_ANNUITY}")
        other = _own("worth", f"{whose}_npv", str(number_of.get((tie, cheaper))))
        against.append(f"={{price}}+({npv}-{other})/{yearly}/{_ANNUITY}" * bool(cheaper))
    energy = "SUMPRODUCT((savings_number={number})*savings_eens_kwh*savings_discount_factor)"
    per_kwh = f"={_own('worth', 'annual_cost')}*{_ANNUITY}/{energy}"
    return Sheet(
        "break_even",
        "Break-even prices of the switch",
        table[[*_NAMED, *names, "option"]],
        (*_NAMED[1:], *(name for name in names if name != "price")),
        "Below the first price it beats doing nothing; below the second, the next cheaper "
        "technology.",
        formulas={
            "cost_per_kwh_saved": [per_kwh * (x == x) for x in table["cost_per_kwh_saved"]],
            "price": price,
            "break_even_price": alone,
            "break_even_with_cheaper": against,
        },
        hidden=("option",),
    )
