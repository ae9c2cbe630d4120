"""The evaluate study: how reliable is the network, and what do its outages cost?"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats, ratio
from planner.diagrams import Diagram, outage_views
from planner.network.model import Network, RefusedTransfer
from planner.reliability.cautions import standing_warnings, unbuilt_ties
from planner.reliability.costs import CostTerms
from planner.reliability.cut_set_list import list_cut_sets
from planner.reliability.indices import INDICES, Outages, loads_side_by_side
from planner.reliability.measures import SEEN_H, IndexWeights
from planner.reliability.overlaps import multiple_faults
from planner.reliability.priced_plan import PricedPlan
from planner.reliability.single_faults import SingleFaults
from planner.results import Chart, Figures, Outcome, Report, Sheet, StudyResult
from planner.scenario.model import InputFile, Scenario
from planner.words import index_text


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(StudyResult):
    """`branches` holds what the faults of each branch and source add, the costliest first.

    With a `plan`, the figures and the scenario's network are those with it installed.
    """

    system: dict[str, float]
    lost_revenue: float
    feeders: pd.DataFrame
    loads: pd.DataFrame
    branches: pd.DataFrame
    cut_sets: pd.DataFrame | None
    plan: PricedPlan | None = field(default=None, kw_only=True)

    @property
    def penalty(self) -> float:
        return CostTerms.of(self.scenario).itemised(self.system, 0.0)["penalty"]

    @property
    def before(self) -> dict[str, float] | None:
        return self.plan.before.system() if self.plan else None

    @property
    def device_cost(self) -> float | None:
        return self.plan.figures()["device_cost"] if self.plan else None

    @property
    def treatment_cost(self) -> float | None:
        return self.plan.figures()["treatment_cost"] if self.plan else None

    @property
    def total_cost(self) -> float | None:
        return self.plan.figures()["total_cost"] if self.plan else None

    @property
    def uses(self) -> tuple[str, ...]:
        return ("equipment",) if self.plan else ()

    def inputs(self) -> list[InputFile]:
        return [*super().inputs(), *(self.plan.installed.files if self.plan else ())]

    def _content(self) -> dict[str, Any]:
        own: dict[str, Any] = {}
        if self.plan:
            without = self.plan.figures(with_plan=False)["total_cost"]
            own = self.plan.content() | {"before": self.before, "total_cost_before": without}
        return own | self._named(
            "system",
            "lost_revenue",
            "penalty",
            "feeders",
            "loads",
            "branches",
            "cut_sets",
            "refused_transfers",
        )

    @property
    def refused_transfers(self) -> pd.DataFrame | None:
        """With transfer_check on: the smallest transfer that fails at each end of each tie."""
        network = self.scenario.network
        rows = [astuple(refused) for refused in network.refused_transfers]
        columns = [each.name for each in fields(RefusedTransfer)]
        return pd.DataFrame(rows, columns=columns) if network.settings.transfer_check else None

    def _transfer_sheets(self) -> list[Sheet]:
        if (table := self.refused_transfers) is None:
            return []
        note = "The tie cannot feed all that lies beyond the branch, nor anything more."
        return [Sheet("refused_transfers", "Transfers refused", table, tuple(table.columns), note)]

    def outcome(self) -> Outcome:
        return Outcome(self.system | self._named("lost_revenue", "penalty"), self.loads)

    def diagram(self) -> Diagram:
        if self.plan is None:
            return Diagram(self.scenario.network, outage_views(self.loads))
        proposals = self.plan.installed.proposals
        return Diagram(self.plan.before.network, outage_views(self.loads), proposals)

    def _cut_set_sheets(self) -> list[Sheet]:
        if self.cut_sets is None:
            return []
        note = "With the existing ties closed. Switching may end a first-order outage sooner."
        return [
            Sheet("cut_sets", "Minimal cut sets", self.cut_sets, tuple(self.cut_sets.columns), note)
        ]

    def report(self, full: bool = False) -> Report:
        report = self._report()
        if self.plan is None:
            return report
        return replace(
            report,
            headline=(*self.plan.effect(), *self.plan.verdict()),
            figures=(self.plan.beside_doing_nothing(),),
            sheets=(self.plan.sheet("devices"), *report.sheets),
        )

    def _report(self) -> Report:
        system = self.system
        headline = [
            f"Outages leave {system['eens_kwh']:,.0f} kWh a year unsupplied, and cost customers "
            f"{self.scenario.money(system['ecost'])} a year."
        ]
        if not math.isnan(system["saifi"]):
            headline.append(
                f"The average customer has {index_text(system['saifi'])} sustained "
                f"interruptions and {index_text(system['saidi'])} hours without supply a year."
            )
        if system["ecost"] > 0:
            name, share = self.branches[["id", "ecost_share"]].iloc[0]
            headline.append(
                f"The component that costs most is {name}, with {share:.1%} of the cost."
            )
        rows = {name: (system[name],) for name in INDICES}
        rows |= {x: (cost,) for x, cost in self._named("lost_revenue", "penalty").items() if cost}
        return Report(
            "Reliability",
            tuple(headline),
            (Figures("System", ("Value",), rows),),
            (
                Sheet(
                    "feeders",
                    "Feeders",
                    self.feeders,
                    ("id", "saifi", "saidi", "maifi_e", "eens_kwh", "ecost", "iear"),
                    brief_by="ecost",
                ),
                Sheet(
                    "loads",
                    "Loads",
                    self.loads,
                    ("id", "feeder", "failure_rate", "outage_h", "duration_h", "eens_kwh", "ecost"),
                    brief_by="outage_h",
                    brief_rows=10,
                ),
                Sheet(
                    "branches",
                    "Branches that contribute most",
                    self.branches,
                    ("id", "feeder", "saifi", "saidi", "eens_kwh", "ecost", "ecost_share"),
                    "What the faults of each branch or source add to the system's figures.",
                    brief_rows=10,
                ),
                *self._cut_set_sheets(),
                *self._transfer_sheets(),
            ),
            (
                Chart(
                    "Branches that cost most",
                    "branches",
                    "id",
                    ("ecost",),
                    "Cost a year",
                    "column",
                    12,
                ),
                Chart("SAIDI by feeder", "feeders", "id", ("saidi",), "Hours a year", "column"),
            ),
        )


def evaluate(
    scenario: Scenario, cut_sets_of: Sequence[str] = (), plan: PricedPlan | None = None
) -> Evaluation:
    uses = ["weather"]
    if plan:
        scenario = replace(scenario, network=plan.installed.network)
        uses += ["limits", *(["growth"] if plan.installed.year else [])]
    network = scenario.network
    cut_sets = list_cut_sets(network, cut_sets_of) if cut_sets_of else None
    single, multiple = SingleFaults.of(network), multiple_faults(network)
    outages = Outages.of(network, sum(multiple.values(), single.measured()))
    system = outages.system()
    warnings = [*standing_warnings(scenario, *uses), *unbuilt_ties(scenario)]
    warnings += plan.warnings if plan else ()
    if cut_sets_of and network.settings.cut_order == 1:
        warnings.append(
            "For cut sets of two or three members, add --set settings.cut_order=2 or 3."
        )
    return Evaluation(
        tuple(warnings),
        scenario,
        system,
        CostTerms.of(scenario).by_term(system)["lost_revenue"],
        outages.feeders(),
        loads_side_by_side(plan.before, outages) if plan else outages.loads(),
        _contributions(single, multiple, outages),
        cut_sets,
        plan=plan,
    )


def all_outages(network: Network) -> Outages:
    return Outages.of(
        network, sum(multiple_faults(network).values(), SingleFaults.of(network).measured())
    )


def _contributions(
    single: SingleFaults, multiple: dict[str, Floats], outages: Outages
) -> pd.DataFrame:
    network = outages.network
    worth = IndexWeights(network)
    ecost = worth.ecost()
    if network.settings.pricing == "mean_duration":
        # This price is not a sum over faults, so each load's cost is shared out by hours.
        iear = np.nan_to_num(ratio(outages.ecost, outages.eens_kwh))
        ecost = worth.only(SEEN_H, iear * network.loads["average_kw"])
    figures = np.array([worth.saifi(), worth.saidi(), worth.eens_kwh(), ecost])
    added = [(figures * measured).sum(axis=(1, 2)) for measured in multiple.values()]
    contributions = np.column_stack([single.contributions(figures), *added])
    sources, branches = network.sources, network.branches
    feeders = np.array(network.feeders, dtype=object)[branches["feeder_index"]]
    names, blank = np.array(list(multiple), dtype=object), np.full(len(multiple), np.nan)
    columns = {
        "id": np.concatenate([sources["id"], branches["id"], names]),
        "feeder": np.concatenate([sources["id"], feeders, np.full(len(names), "", dtype=object)]),
        "failure_rate": np.concatenate([sources["failure_rate"], branches["failure_rate"], blank]),
        "repair_h": np.concatenate([sources["repair_h"], branches["repair_h"], blank]),
        **dict(zip(("saifi", "saidi", "eens_kwh", "ecost"), contributions, strict=True)),
        "ecost_share": ratio(contributions[-1], contributions[-1].sum()),
    }
    order = np.argsort(-contributions[-1], kind="stable")
    order = order[(order >= len(sources)) | (columns["failure_rate"][order] > 0)]
    return pd.DataFrame({name: values[order] for name, values in columns.items()})
