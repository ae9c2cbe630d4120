"""What the reports of `plan` and `transfer` share, with the formulas that keep a workbook live.

The formulas are those of `cash_flow`, written for a spreadsheet.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.formulas import Live, Sentence, as_run, paragraph, sentence
from planner.reliability.costs import CostTerms
from planner.results import Assumption, Chart, Figures, Sheet, StudyResult
from planner.words import counted, money, proof_sentence

_IN_SERVICE = 'payments_year,"<="&{year},payments_last_year,">="&{year}'
_CHARGE = "PMT(real_rate,{life_years},-{capital})"
_PENALTY_LABELS = {
    "per_customer_interrupted": "Penalty per customer interrupted",
    "per_customer_minute": "Penalty per customer minute",
    "per_customer_momentary": "Penalty per momentary interruption",
}
_CASH_NOTE = (
    "Capital and moves are paid at the start of a year, the rest at its end. What is left of each "
    "life is credited at the horizon. All amounts are at the first year's prices."
)


def _saved(name: str) -> str:
    return (
        f"=SUMIF(years_year,{{year}},years_{name}_before)-SUMIF(years_year,{{year}},years_{name})"
    )


def _so_far(whose: str) -> str:
    return f'=SUMIF(cash_flow_year,"<="&{{year}},cash_flow_{whose}_value)'


@dataclass(frozen=True, eq=False, repr=False)
class BusinessCase(StudyResult):
    """`npv` is `utility_npv` or `society_npv`, by the viewpoint. `before` means doing nothing."""

    years: pd.DataFrame
    payments: pd.DataFrame
    cash_flow: pd.DataFrame
    present_cost: float
    present_cost_before: float
    npv: float
    utility_npv: float
    society_npv: float
    capital: float
    lower_bound: float
    gap: float
    proven: bool

    @property
    def uses(self) -> tuple[str, ...]:
        return "equipment", "growth"

    @property
    def _terms(self) -> CostTerms:
        return CostTerms.of(self.scenario)

    @property
    def _year(self) -> str:
        """The column by which reports name a year."""
        return "calendar_year" if self.scenario.options.economics.first_year else "year"

    def _named_year(self, year: int) -> str:
        first = self.scenario.options.economics.first_year
        return str(first + year - 1) if first else f"year {year}"

    def _amount(self, value: float, formula: str) -> list[str | Live]:
        currency = self.scenario.options.economics.currency
        places = f"IF(AND(ABS({formula})<100,{formula}<>0),2,0)"
        return [f"{currency} " * bool(currency), Live(money(value), f"FIXED({formula},{places})")]

    def _worth(self) -> Sentence:
        economics = self.scenario.options.economics
        rate = Live(f"{100 * economics.discount_rate:.4g}", "ROUND(100*discount_rate,2)")
        own = (
            "equipment, revenue and penalties"
            if self._terms.incentive.applies
            else "equipment and revenue"
        )
        return paragraph(
            sentence(
                "The net present value (NPV) to the utility is ",
                *self._amount(self.utility_npv, "SUM(cash_flow_utility_value)"),
                f", counting its {own}.",
            ),
            sentence(
                "The NPV to society is ",
                *self._amount(self.society_npv, "SUM(cash_flow_society_value)"),
                ". That adds the losses that customers avoid, which are not cash.",
            ),
            sentence(
                f"Both are against doing nothing, over {counted(economics.years, 'year')} at a "
                f"{economics.discount_basis} discount rate of ",
                rate,
                "%.",
            ),
        )

    def _proof(self, what: str) -> Sentence:
        whom = "society" if self._terms.counts_customers else "the utility"
        most_saved = f"{self.scenario.money(self.present_cost - self.lower_bound)} of present cost"
        text = proof_sentence(what, f" for {whom}", self.proven, self.gap, most_saved)
        return as_run(text, f"A value has been changed. Another {what} may be better now.")

    def _totals(self, capital: str = "=SUM(cash_flow_capital)") -> Figures:
        formulas = {
            "utility_npv": "=SUM(cash_flow_utility_value)",
            "society_npv": "=SUM(cash_flow_society_value)",
            "capital": capital,
            "present_cost": "=NPV(real_rate,years_total_cost)"
            "+(1+real_rate)*NPV(real_rate,cash_flow_move_cost)",
            "present_cost_before": "=NPV(real_rate,years_total_cost_before)",
        }
        if (self.payments["action"] == "rent").any() and not self.capital > 0:
            del formulas["capital"]
        economics = self.scenario.options.economics
        whose = "society's" if self._terms.counts_customers else "the utility's"
        title = f"Over {counted(economics.years, 'year')}; costs are {whose}"
        rows = {name: (getattr(self, name),) for name in formulas}
        return Figures(title, (economics.currency or "Value",), rows, formulas)

    def _proof_figures(self) -> Figures:
        rows = {"present_bound": (self.lower_bound,), "gap": (self.gap,), "proven": (self.proven,)}
        return Figures("Proof", ("Value",), rows, as_run=True)

    def _assumptions(self) -> tuple[Assumption, ...]:
        economics, terms = self.scenario.options.economics, self._terms
        basis, customers = economics.discount_basis, self.scenario.network.loads["customers"]
        real = "=discount_rate" if basis == "real" else "=(1+discount_rate)/(1+inflation)-1"
        rates = terms.incentive.model_dump() if terms.incentive.applies else {}
        return (
            Assumption(
                "discount_rate", f"Discount rate, {basis}", economics.discount_rate, True, True
            ),
            Assumption("tariff_per_kwh", "Tariff (per kWh)", economics.tariff_per_kwh),
            Assumption("inflation", "Inflation", economics.inflation, percent=True),
            *(Assumption(name, _PENALTY_LABELS[name], rate) for name, rate in rates.items()),
            Assumption("real_rate", "Real discount rate", economics.real_rate, False, True, real),
            Assumption("horizon_years", "Horizon (years)", economics.years, live=False),
            Assumption("customers", "Customers", float(customers.sum()), live=False),
            Assumption(
                "load_growth",
                "Load growth, where a load gives none",
                economics.load_growth + economics.extra_growth,
                live=False,
                percent=True,
            ),
        )

    def _cost_formulas(self, suffix: str = "") -> dict[str, str]:
        """For a table with the indices as columns."""
        saifi, saidi, maifi_e = (f"N({{{name}{suffix}}})" for name in ("saifi", "saidi", "maifi_e"))
        penalty = (
            f"=customers*(per_customer_interrupted*{saifi}+per_customer_minute*60*{saidi}"
            f"+per_customer_momentary*{maifi_e})"
        )
        return {
            f"lost_revenue{suffix}": f"=tariff_per_kwh*{{eens_kwh{suffix}}}",
            f"penalty{suffix}": penalty if self._terms.incentive.applies else "=0",
        }

    def _money_sheets(self, purchases: str, yearly: tuple[str, ...], note: str) -> list[Sheet]:
        """Prices are typed on the sheet `purchases`. `yearly` are the years' brief columns."""
        flow = self.cash_flow.drop(columns=["present_value", "cumulative_value"])
        idle = ["move_cost"] * (not flow["move_cost"].any())
        if not self._terms.incentive.applies:
            idle += ["penalty_saving", "penalty_before", "penalty"]
        left_out = {*idle, "discount_factor", "utility_value", "society_value", "year"}
        printed = (self._year, *(x for x in flow if x not in left_out and x != self._year))
        return [
            Sheet(
                "cash_flow",
                "Cash flow",
                flow,
                note=_CASH_NOTE,
                brief_rows=100,
                formulas=self._cash_formulas(),
                printed=tuple(map(str, printed)),
                hidden=tuple(idle),
            ),
            Sheet(
                "years",
                "Years",
                self.years,
                yearly,
                note,
                brief_rows=100,
                formulas=self._year_formulas(),
                as_run=("budget_worth",) * ("budget_worth" in self.years),
                hidden=tuple(idle),
            ),
            Sheet(
                "payments", "Payments", self.payments, formulas=self._payment_formulas(purchases)
            ),
        ]

    def _cash_formulas(self) -> dict[str, str]:
        moves = "=SUMIF(schedule_year,{year},schedule_move_cost)"
        return {
            "capital": "=SUMIF(payments_year,{year},payments_capital)",
            "move_cost": moves if self.cash_flow["move_cost"].any() else "=0",
            "running_cost": f"=SUMIFS(payments_running_cost,{_IN_SERVICE})",
            "revenue_saving": _saved("lost_revenue"),
            "penalty_saving": _saved("penalty"),
            "residual_value": "=IF({year}=horizon_years,SUM(payments_residual_value),0)",
            "discount_factor": "=1/(1+real_rate)^{year}",
            "utility_value": "={discount_factor}*({revenue_saving}+{penalty_saving}"
            "+{residual_value}-{running_cost}-(1+real_rate)*({capital}+{move_cost}))",
            "utility_cumulative": _so_far("utility"),
            "interruption_saving": _saved("ecost"),
            "society_value": "={utility_value}+{discount_factor}*{interruption_saving}",
            "society_cumulative": _so_far("society"),
        }

    def _year_formulas(self) -> dict[str, str]:
        customers = self._terms.counts_customers
        formulas = {
            **self._cost_formulas(),
            **self._cost_formulas("_before"),
            "spent": "=SUMIF(cash_flow_year,{year},cash_flow_capital)"
            "+SUMIF(cash_flow_year,{year},cash_flow_move_cost)",
            "spent_nominal": "={spent}*(1+inflation)^({year}-1)",
            "device_cost": f"=SUMIFS(payments_annual_cost,{_IN_SERVICE})",
            "total_cost": "={lost_revenue}+{penalty}+{device_cost}" + "+{ecost}" * customers,
            "total_cost_before": "={lost_revenue_before}+{penalty_before}"
            + "+{ecost_before}" * customers,
        }
        if self._terms.has_treatments and "treats" in self.payments:
            for name, treats in (("device_cost", 0), ("treatment_cost", 1)):
                formulas[name] = (
                    f"=SUMIFS(payments_annual_cost,{_IN_SERVICE},payments_treats,{treats})"
                )
            formulas["total_cost"] += "+{treatment_cost}"
        return {name: formula for name, formula in formulas.items() if name in self.years}

    def _payment_formulas(self, purchases: str) -> dict[str, str | list[str]]:
        def price(column: str) -> str:
            return f"=SUMIF({purchases}_number,{{number}},{purchases}_{column})"

        rented = self.payments["action"] == "rent"
        return {
            "capital": price("capital") + "*{share_of_price}",
            "running_cost": [price("rent") if each else "={upkeep}*{capital}" for each in rented],
            "annual_cost": f"={_CHARGE}+{{running_cost}}",
            "residual_value": f"=IF({{years_left}}=0,0,PV(real_rate,{{years_left}},-{_CHARGE}))",
        }

    def _value_charts(self) -> list[Chart]:
        title = "Present value so far"
        return [
            Chart(
                f"{title}, to {whom}",
                "cash_flow",
                self._year,
                (f"{whose}_cumulative",),
                self.scenario.options.economics.currency or title,
                "column",
                mark=self._break_even(whose),
            )
            for whose, whom in (("utility", "the utility"), ("society", "society"))
        ]

    def _break_even(self, whose: str) -> tuple[float, str] | None:
        """The year from which the value so far stays above zero."""
        ahead = self.cash_flow[f"{whose}_cumulative"].to_numpy() > 0
        if not ahead[-1]:
            return None
        row = int(np.flatnonzero(~ahead).max(initial=-1)) + 1
        return self.cash_flow[self._year].iloc[row], f"Breaks even in {self._named_year(row + 1)}"
