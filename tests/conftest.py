import gc
import os
from pathlib import Path

import pytest

os.environ.setdefault("PLANNER_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "kernels"))


@pytest.fixture(
    params=["never", pytest.param("always", marks=pytest.mark.slow)], ids=["uncompiled", "compiled"]
)
def both_ways(request, monkeypatch):
    """Uncompiled kernels also check their array bounds."""
    monkeypatch.setenv("PLANNER_COMPILE", request.param)


@pytest.fixture(autouse=True, scope="module")
def _less_garbage_to_search():
    """What earlier modules imported is never freed, so the collector need not look at it again."""
    gc.collect()
    gc.freeze()
