"""Which treatment each branch may take, and at what price."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Flags, Floats, or_else
from planner.economics.money import Asset
from planner.errors import Findings
from planner.network.table import Table, split_list
from planner.scenario.model import Scenario
from planner.scenario.treatments import effects_of


@dataclass(frozen=True)
class Treatable:
    """`offers` has a row for each treatment of each branch, by branch.

    Its columns are those of `effects_of`, and `branch_index`, `number` (the treatment's place on
    the price list) and `priced_km`.
    """

    offers: Table
    warnings: tuple[str, ...]


def treatable(scenario: Scenario) -> Treatable:
    """Raises InputError if a branch must be treated and cannot be."""
    branches, effects = scenario.network.branches, effects_of(scenario.options.treatment)
    allowed, required, findings = (
        listed_treatments(scenario),
        branches["treatment_required"],
        Findings(),
    )
    rate, temporary = branches["failure_rate"][:, None], branches["temporary_rate"][:, None]
    repair_h = branches["repair_h"][:, None]
    changes = (
        (rate * effects["failure_factor"] != rate)
        | (temporary * effects["temporary_factor"] != temporary)
        | (rate * or_else(effects["repair_h"], repair_h) != rate * repair_h)
    )
    allowed &= changes | required[:, None]
    unmeasured = allowed.any(axis=1) & ~(branches["length_km"] > 0)
    if len(effects):
        message = "a treatment is required here, but none is allowed on this branch"
        fix = "Check its column treatments, and the treatments' branch_types."
        branches.flag(findings.errors, required & ~allowed.any(axis=1), "id", message, fix)
    else:
        message = "a treatment is required here, but the scenario offers none, so none is bought"
        branches.flag(findings.warnings, required, "id", message, "Add a [[treatment]].")
    message = "a treatment is required here, but the branch has no length to price it by"
    branches.flag(findings.errors, required & unmeasured, "id", message, "Give its length_km.")
    findings.raise_errors()
    branches.flag(
        findings.warnings,
        unmeasured,
        "id",
        "these branches have no length to price a treatment by, so they get none",
        "Give their length_km, or limit the treatments with branch_types.",
    )
    branch, number = np.nonzero(allowed & ~unmeasured[:, None])
    offers = effects.take(number).assign(
        branch_index=branch, number=number, priced_km=priced_km(branches)[branch]
    )
    unused = np.setdiff1d(np.arange(len(effects)), number)
    idle = [
        f"The treatment '{name}' can change no branch." for name in effects["treatment"][unused]
    ]
    return Treatable(offers, (*map(str, findings.warnings), *idle))


def listed_treatments(scenario: Scenario) -> Flags:
    """Branches by treatments: what the treatments' types and the branches' own cells allow."""
    branches, treatments = scenario.network.branches, scenario.options.treatment
    allowed = np.ones((len(branches), len(treatments)), dtype=bool)
    for number, each in enumerate(treatments):
        cells = [x for x in set(branches["treatments"]) if not x or each.name in split_list(x)]
        allowed[:, number] = np.isin(branches["treatments"], cells)
        if each.branch_types:
            allowed[:, number] &= np.isin(branches["type"], each.branch_types)
    return allowed


def priced_km(branches: Table) -> Floats:
    """The length, times what hard ground adds to the price."""
    return np.asarray(branches["length_km"] * branches["treatment_price_factor"])


def prices_of(scenario: Scenario, offers: Table) -> tuple[Floats, Floats]:
    """The capital, which is 0 for a yearly programme, and the annual cost."""
    assets = [Asset.of_treatment(each, 1.0) for each in scenario.options.treatment]
    rate = scenario.options.economics.real_rate
    per_km = np.array([(x.capital or 0.0, x.annual_cost(rate)) for x in assets]).reshape(-1, 2)
    capital, annual_cost = per_km[offers["number"]].T * offers["priced_km"]
    return capital, annual_cost
