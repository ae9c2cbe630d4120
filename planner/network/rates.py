"""Each branch's failure data, from its own row or else from its type."""

import numpy as np

from planner.arrays import Floats, or_else
from planner.errors import Findings
from planner.network.checks import look_up
from planner.network.table import Table, positions


def with_failure_data(branches: Table, types: Table, findings: Findings) -> Table:
    errors = findings.errors
    if types.given:
        fix = "Add it to types, or correct the name."
        kind = look_up(branches, "type", types["type"], "type", fix, findings)
        reported = (kind < 0) & (branches["type"] != "")
    else:
        # With no table of types, the column is only a label.
        kind = positions(branches["type"], types["type"])
        reported = np.zeros(len(branches), dtype=bool)

    def of_type(column: str) -> Floats:
        return np.append(types[column], np.nan)[kind]

    length = branches["length_km"]
    fixed, per_km = of_type("failure_rate"), of_type("failure_rate_per_km")
    temporary_per_km = of_type("temporary_rate_per_km")
    no_rate = np.isnan(branches["failure_rate"])
    branches.flag(
        errors,
        no_rate & np.isnan(fixed) & np.isnan(per_km) & ~reported,
        "failure_rate",
        "no failure rate, here or in a row of types",
        "Give one, or a type that has one. Write 0 for a branch that never fails.",
    )
    by_length = (no_rate & (per_km > 0)) | (
        np.isnan(branches["temporary_rate"]) & (temporary_per_km > 0)
    )
    branches.flag(
        errors,
        by_length & np.isnan(length),
        "length_km",
        "no length, but the type's rates are per km",
        "Give the length, or the branch's own rates.",
    )
    resolved = branches.assign(
        candidate=np.append(types["candidate"], True)[kind],
        failure_rate=or_else(
            branches["failure_rate"], np.nan_to_num(fixed) + np.nan_to_num(per_km * length)
        ),
        temporary_rate=or_else(
            branches["temporary_rate"], np.nan_to_num(temporary_per_km * length)
        ),
        locate_h=or_else(branches["locate_h"], np.nan_to_num(of_type("locate_h"))),
        # An unknown type is one error, not also a missing repair time.
        repair_h=or_else(branches["repair_h"], np.where(reported, 0.0, of_type("repair_h"))),
    )
    return with_repair_times(resolved, findings)


def with_repair_times(table: Table, findings: Findings) -> Table:
    missing = (table["failure_rate"] > 0) & np.isnan(table["repair_h"])
    message = "a failure rate without a repair time"
    table.flag(findings.errors, missing, "repair_h", message, "Give the hours to repair it.")
    return table.assign(repair_h=np.nan_to_num(table["repair_h"]))
