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
