"""Work on a branch that prevents faults, such as undergrounding or tree trimming."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from planner.network.settings import Section
from planner.network.table import Table

# In the column `treatments` of branches, this allows no treatment at all.
NO_TREATMENT = "none"


class Treatment(Section):
    name: str = Field(min_length=1, description="A unique name.")
    branch_types: list[str] | None = Field(
        default=None,
        min_length=1,
        description="The types of branch that may be treated. The default is all types.",
    )
    failure_factor: float = Field(
        default=1, ge=0, le=1000, description="The rate of permanent faults is multiplied by this."
    )
    temporary_factor: float | None = Field(
        default=None,
        ge=0,
        le=1000,
        description="The rate of temporary faults is multiplied by this. The default is the "
        "failure_factor.",
    )
    repair_h: float | None = Field(
        default=None,
        ge=0,
        le=8760,
        description="The repair time after the treatment. By default it does not change.",
    )
    capital_per_km: float | None = Field(
        default=None, ge=0, le=1e15, description="The price of treating one km."
    )
    life_years: float = Field(default=20, ge=1, description="The life of what the capital buys.")
    upkeep: float = Field(
        default=0, ge=0, le=1, description="The yearly maintenance, as a share of the capital."
    )
    annual_cost_per_km: float | None = Field(
        default=None,
        ge=0,
        le=1e15,
        description="The price of a yearly programme. Give it instead of capital_per_km.",
    )

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if (self.capital_per_km is None) == (self.annual_cost_per_km is None):
            raise ValueError(
                "it needs exactly one price. Give either capital_per_km or annual_cost_per_km"
            )
        if self.capital_per_km is None and self.model_fields_set & {"life_years", "upkeep"}:
            raise ValueError(
                "life_years and upkeep have no effect on annual_cost_per_km. Remove them, or give "
                "capital_per_km"
            )
        return self

    @property
    def rate_factors(self) -> tuple[float, float]:
        """On the permanent and on the temporary rate."""
        own = self.temporary_factor
        return self.failure_factor, self.failure_factor if own is None else own


def effects_of(treatments: Sequence[Treatment]) -> Table:
    """A row for each, as `Network.with_treatments` takes them."""
    rows = [each.rate_factors for each in treatments]
    failure, temporary = np.array(rows, dtype=np.float64).reshape(-1, 2).T
    columns = {
        "treatment": np.array([each.name for each in treatments], dtype=object),
        "failure_factor": failure,
        "temporary_factor": temporary,
        "repair_h": np.array([each.repair_h for each in treatments], dtype=np.float64),
    }
    return Table("treatment", columns, np.arange(len(treatments)))
