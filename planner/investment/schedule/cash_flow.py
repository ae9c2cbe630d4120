"""A schedule's cash flow, with the formulas that let a workbook price it again.

Capital is paid at the start of a year and everything else at its end, and what is left of each
life is credited at the horizon. That gives the same present cost as annual charges do.
"""

import numpy as np
import pandas as pd

from planner.economics.horizon import Horizon

_IN_SERVICE = 'payments_year,"<="&{year},payments_last_year,">="&{year}'
_CHARGE = "PMT(discount_rate,{life_years},-{capital})"
PAYMENT_FORMULAS = {
    "annual_cost": f"={_CHARGE}+{{running_cost}}",
    "residual_value": f"=IF({{years_left}}>0,PV(discount_rate,{{years_left}},-{_CHARGE}),0)",
}
YEAR_FORMULAS = {
    "lost_revenue": "=tariff_per_kwh*{eens_kwh}",
    "device_cost": f"=SUMIFS(payments_annual_cost,{_IN_SERVICE})",
    "total_cost": "={ecost}+{lost_revenue}+{device_cost}",
    "total_cost_before": "={ecost_before}+tariff_per_kwh*{eens_kwh_before}",
}
CASH_FORMULAS = {
    "capital": "=SUMIF(payments_year,{year},payments_capital)",
    "move_cost": "=SUMIF(schedule_year,{year},schedule_move_cost)",
    "running_cost": f"=SUMIFS(payments_running_cost,{_IN_SERVICE})",
    "interruption_saving": "=INDEX(years_ecost_before,{year})-INDEX(years_ecost,{year})",
    "revenue_saving": "=tariff_per_kwh*(INDEX(years_eens_kwh_before,{year})"
    "-INDEX(years_eens_kwh,{year}))",
    "residual_value": "=IF({year}=horizon_years,SUM(payments_residual_value),0)",
    "discount_factor": "=1/(1+discount_rate)^{year}",
    "present_value": "={discount_factor}*({interruption_saving}+{revenue_saving}+{residual_value}"
    "-{running_cost}-(1+discount_rate)*({capital}+{move_cost}))",
    "cumulative_value": '=SUMIF(cash_flow_year,"<="&{year},cash_flow_present_value)',
}
TOTALS = ("npv", "present_cost", "present_cost_before", "capital")
SUMMARY_FORMULAS = {
    "npv": "=SUM(cash_flow_present_value)",
    "present_cost_before": "=NPV(discount_rate,years_total_cost_before)",
    "present_cost": "=NPV(discount_rate,years_total_cost)"
    "+(1+discount_rate)*NPV(discount_rate,cash_flow_move_cost)",
    "capital": "=SUM(cash_flow_capital)",
}


def cash_flow(
    horizon: Horizon,
    tariff: float,
    years: pd.DataFrame,
    actions: pd.DataFrame,
    payments: pd.DataFrame,
) -> pd.DataFrame:
    year = years["year"].to_numpy()

    def by_year(table: pd.DataFrame, column: str) -> "pd.Series[float]":
        return pd.Series([float(table[column][table["year"] == y].sum()) for y in year])

    in_service = (payments["year"].to_numpy() <= year[:, None]) & (
        year[:, None] <= payments["last_year"].to_numpy()
    )
    table = pd.DataFrame(
        {
            "year": year,
            "capital": by_year(payments, "capital"),
            "move_cost": by_year(actions, "move_cost"),
            "running_cost": in_service @ payments["running_cost"].to_numpy(dtype=np.float64),
            "interruption_saving": years["ecost_before"] - years["ecost"],
            "revenue_saving": tariff * (years["eens_kwh_before"] - years["eens_kwh"]),
            "residual_value": (year == horizon.years) * float(payments["residual_value"].sum()),
            "discount_factor": horizon.at_end,
        }
    )
    gained = table[["interruption_saving", "revenue_saving", "residual_value"]].sum(axis=1)
    paid_early = table["capital"] + table["move_cost"]
    table["present_value"] = (
        gained - table["running_cost"]
    ) * horizon.at_end - paid_early * horizon.at_start
    table["cumulative_value"] = table["present_value"].cumsum()
    return table
