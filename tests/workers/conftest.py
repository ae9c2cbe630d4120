import pytest

import planner
from tests.benchmarks.networks import utility


@pytest.fixture(scope="session")
def studies(tmp_path_factory):
    """One for each kind of independent work, with its result from a serial run."""
    feeders = utility(feeders=28, sections=450, fused_share=0.7)
    feeders = feeders.load(tmp_path_factory.mktemp("feeders"))
    years = utility(feeders=2, sections=8, ties=1)
    years.scenario["economics"] = {"years": 4, "load_growth": 0.2}
    years = years.load(tmp_path_factory.mktemp("years"))
    rates = {"economics.discount_rate": [0.03, 0.06, 0.09, 0.12]}
    runs = {
        "feeders": lambda **how: planner.place(feeders, **how),
        "years": lambda **how: planner.plan(years, **how),
        "cases": lambda **how: planner.compare("eight-section-switches", sweep=rates, **how),
        "batches": lambda **how: planner.simulate("rbts-bus2", years=100_000, **how),
    }
    return {name: (run, run(jobs=1).to_dict()) for name, run in runs.items()}
