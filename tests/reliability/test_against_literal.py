import pytest

import planner
from tests.support.cases import random_case, shuffled
from tests.support.literal import Literal, damage

pytestmark = pytest.mark.usefixtures("both_ways")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(150))
def test_every_load_equals_the_literal_model(seed, tmp_path):
    case = random_case(seed, buses=6 + seed % 30, device_share=0.15 + seed % 4 * 0.2)
    literal = Literal(case)
    loads = planner.evaluate(case.load(tmp_path)).loads.set_index("id")
    for load in case.rows("loads"):
        expected = literal.figures(load)
        assert dict(loads.loc[load["id"], list(expected)]) == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_each_branch_contributes_what_its_own_faults_cause(seed, tmp_path):
    case = random_case(seed, device_share=0.5)
    literal = Literal(case)
    for row in planner.evaluate(case.load(tmp_path)).branches.to_dict("records"):
        expected = literal.system(only=row["id"])
        for name in ("saifi", "saidi", "eens_kwh", "ecost"):
            assert row[name] == pytest.approx(expected[name], rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_mean_duration_prices_each_class_of_interruption_at_its_mean(seed, tmp_path):
    case = random_case(seed)
    case.settings["pricing"] = "mean_duration"
    result = planner.evaluate(case.load(tmp_path))
    for load, ecost in zip(case.rows("loads"), result.loads["ecost"], strict=True):
        own = Literal(case).figures(load)
        brief_h = own["eens_kwh"] / load["average_kw"] - own["outage_h"]
        classes = ((own["failure_rate"], own["outage_h"]), (own["momentary_rate"], brief_h))
        mode = case.settings["interpolation"]
        per_kw = sum(n * damage(load["sector"], mode, hours / n) for n, hours in classes if n)
        assert ecost == pytest.approx(per_kw * load["average_kw"])
    assert result.branches["ecost"].sum() == pytest.approx(result.system["ecost"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
def test_row_order_and_branch_direction_change_nothing(seed, tmp_path):
    case = random_case(seed, buses=25)
    one = planner.evaluate(case.load(tmp_path / "one"))
    other = planner.evaluate(shuffled(case, seed).load(tmp_path / "other"))
    assert other.system == pytest.approx(one.system, rel=1e-12, nan_ok=True)
    assert list(other.feeders["id"]) == list(one.feeders["id"])
    assert list(other.feeders["ecost"]) == pytest.approx(list(one.feeders["ecost"]), rel=1e-12)
