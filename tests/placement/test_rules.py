"""What may be built, on a line of sections whose right answers can be seen by eye."""

import pytest

import planner
from tests.support.cases import Case, rows
from tests.support.command import run

FUSE = {"name": "cutout", "kind": "fuse", "annual_cost": 1}
RECLOSER = {"name": "auto", "kind": "recloser", "annual_cost": 1}
SWITCH = {"name": "manual", "kind": "switch", "capital": 10, "upkeep": 0.1}


def line(*equipment, sections=6, kw=100, **place):
    """B0 - M1 - B1 - M2 ... with a load at each bus, so that a device pays on M2 and beyond."""
    numbers = range(1, sections + 1)
    tables = {
        "sources": rows("id bus", "grid B0"),
        "branches": rows(
            "id from to failure_rate repair_h", *(f"M{n} B{n - 1} B{n} 0.5 4" for n in numbers)
        ),
        "devices": rows("id branch kind", "CB M1 breaker"),
        "loads": rows("id bus sector average_kw", *(f"L{n} B{n} office {kw}" for n in numbers)),
        "candidates": rows("id branch", *(f"C{n} M{n}" for n in numbers[1:])),
    }
    return Case(tables, scenario={"equipment": list(equipment), "place": place})


def bought(case, folder, study=planner.place):
    result = study(case.write(folder))
    assert result.proven
    return sorted((result.devices if study is planner.place else result.schedule)["branch"])


@pytest.mark.parametrize(
    ("place", "count"), [({}, 3), ({"max_fuses_in_series": 1}, 1), ({"fuse_rules": False}, 5)]
)
def test_fuses_in_series(place, count, tmp_path):
    assert len(bought(line(FUSE, **place), tmp_path)) == count


def test_old_fuses_count_and_may_break_the_rules(tmp_path):
    case = line(FUSE, max_fuses_in_series=1)
    case.tables["devices"] += rows("id branch kind", "F5 M5 fuse", "F6 M6 fuse")
    assert bought(case, tmp_path) == []


@pytest.mark.parametrize("status", ["existing", "candidate"])
def test_no_fuse_above_a_tie(status, tmp_path):
    case = line(FUSE)
    case.tables["ties"] = rows("id from status", f"T B4 {status}")
    assert bought(case, tmp_path) == ["M5", "M6"]


def test_no_fuse_above_a_recloser_or_at_its_end(tmp_path):
    case = line({**FUSE, "switching_h": 0.1})
    case.tables["devices"] += rows("id branch kind success", "R M5 recloser 0.5")
    assert bought(case, tmp_path) == ["M6"]


def test_no_recloser_beneath_a_fuse(tmp_path):
    case = line(RECLOSER)
    case.tables["devices"] += rows("id branch kind bus", "F M3 fuse B3")
    assert bought(case, tmp_path) == ["M2", "M3"]


@pytest.mark.parametrize(
    ("keys", "place", "branches"),
    [
        ({}, {}, ["M5", "M6"]),
        ({"max_load_kw": 500}, {}, ["M6"]),
        ({"max_load_kw": 500}, {"fuse_rules": False}, ["M6"]),
        ({}, {"fuse_rules": False}, ["M2", "M3", "M4", "M5", "M6"]),
    ],
)
def test_the_load_that_a_fuse_may_carry(keys, place, branches, tmp_path):
    assert bought(line({**FUSE, **keys}, kw=500, **place), tmp_path) == branches


def test_a_schedule_allows_for_the_highest_load(tmp_path):
    case = line(FUSE, kw=500)
    case.scenario["economics"] = {"years": 2, "load_growth": 0.01}
    assert bought(case, tmp_path, planner.plan) == ["M6"]
    case.scenario["economics"]["load_growth"] = 1
    case.scenario["economics"]["years"] = 3
    assert bought(case, tmp_path, planner.plan) == []


def test_types_and_retrofits(tmp_path):
    case = line({**SWITCH, "branch_types": ["pole"]})
    for branch, kind in zip(case.rows("branches"), ["pole", "pole", "duct"] * 2, strict=True):
        branch["type"] = kind
    assert bought(case, tmp_path / "a") == ["M2", "M4", "M5"]
    case.tables["devices"] += rows("id branch kind switching_h", "S M3 switch 3")
    case.scenario["equipment"] = [{**SWITCH, "needs": "switch"}]
    assert bought(case, tmp_path / "b") == ["M3"]
    del case.tables["candidates"]
    case.tables["types"] = rows("type candidate", "pole no", "duct -")
    case.scenario["equipment"] = [SWITCH]
    assert set(bought(case, tmp_path / "c")) == {"M3", "M6"}
    case.scenario["equipment"] = [{**SWITCH, "branch_types": ["pol"]}]
    with pytest.raises(planner.InputError, match="Did you mean 'pole'"):
        case.load(tmp_path / "d")


def test_a_required_candidate_is_exempt_and_still_counts(tmp_path):
    case = line(FUSE, RECLOSER, kw=300, max_fuses_in_series=2)
    case.rows("candidates")[0].update(required=True, equipment="cutout")
    result = planner.place(case.write(tmp_path))
    assert list(result.devices["equipment"]) == ["cutout"] * 2
    assert any("exempt from the rules: 'C2'" in warning for warning in result.warnings)


@pytest.mark.parametrize("kinds", [["cutout"] * 5, ["cutout", "auto", "", "", ""]])
def test_required_candidates_that_rule_each_other_out(kinds, tmp_path):
    case = line(FUSE, RECLOSER)
    for candidate, kind in zip(case.rows("candidates"), kinds, strict=True):
        candidate.update(required=bool(kind), equipment=kind)
    for method in ("tree", "milp", "enumeration"):
        result = planner.place(case.write(tmp_path), method=method)
        assert result.devices["required"].sum() == sum(map(bool, kinds))
        assert any("exempt" in warning for warning in result.warnings)


def test_a_count_beyond_the_rules_names_them(tmp_path):
    error = run("place", line(FUSE).write(tmp_path), "--count", 4, code=3).stderr
    assert "the most that can be placed is 3" in error
    assert "place.max_fuses_in_series" in error


def test_the_rules_and_too_many_reclosers_are_stated(tmp_path):
    path = line(RECLOSER).write(tmp_path)
    for study in (planner.place, planner.plan):
        assert any("5 reclosers lie in series" in warning for warning in study(path).warnings)
        limited = study(path, overrides={"place.max_in_series": 3})
        assert not any("in series" in warning for warning in limited.warnings)
        assert "at most 3 reclosers" in limited.to_dict()["rules"][0]


def test_a_sites_own_capital(tmp_path):
    case = line(SWITCH, sections=3)
    case.rows("candidates")[0]["capital"] = 90
    case.rows("candidates")[1]["capital"] = 1e7
    (device,) = planner.place(case.write(tmp_path)).to_dict()["devices"]
    assert (device["branch"], device["capital"]) == ("M2", 100)
    assert device["annual_cost"] == pytest.approx(100 * (0.08 / (1 - 1.08**-20) + 0.1))
    case.scenario["equipment"] = [FUSE]
    assert "only an annual_cost" in run("place", case.write(tmp_path), code=2).stderr


def test_a_device_that_moves_pays_for_its_new_site(tmp_path):
    case = line({**SWITCH, "move_cost": 2}, sections=2)
    case.tables["branches"] += rows(
        "id from to failure_rate repair_h", "N1 B0 C 0 0", "N2 C D 0.5 4"
    )
    case.tables["devices"] += rows("id branch kind", "CB2 N1 breaker")
    case.tables["candidates"] += rows("id branch capital", "far N2 3")
    case.tables["loads"] = rows(
        "id bus sector average_kw growth", "A B1 office 9 -0.9", "C C office 4 1"
    )
    case.scenario.update(economics={"years": 3}, plan={"budget_per_year": [10, 5, 0]})
    result = planner.plan(case.write(tmp_path))
    assert list(result.schedule["action"]) == ["buy", "move"]
    assert list(result.years["spent"]) == [10, 5, 0]
    assert result.cash_flow["present_value"].sum() == pytest.approx(result.npv)


@pytest.mark.parametrize(
    ("table", "header", "cell"),
    [
        ("candidates", "capital", "see the 2024 estimate"),
        ("candidates", "capitol", 1e7),
        ("types", "candidate", "for undergrounding"),
        ("types", "candidates", "no"),
    ],
)
def test_a_users_own_column_with_a_new_name_stays_unread(table, header, cell, tmp_path):
    case = line(SWITCH, sections=2)
    case.tables["types"] = [{"type": "pole"}]
    case.rows(table)[0][header] = cell
    result = planner.place(case.write(tmp_path))
    assert list(result.devices["capital"]) == [10]
    assert any(f"column {header}" in warning for warning in result.warnings)
