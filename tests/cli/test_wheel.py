import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder


@pytest.mark.slow
def test_the_wheel_carries_the_examples_and_works_from_any_folder(tmp_path):
    builder = WheelBuilder(str(Path(__file__).parents[2]))
    (wheel,) = builder.build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    assert [path.name for path in (tmp_path / "site").iterdir() if "-" not in path.name] == [
        "planner"
    ]
    code = (
        "import planner; read = planner.check('rbts-bus6-switches'); "
        "planner.write(read, 'read.html'); print(read.scenario.path)"
    )
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    found = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert Path(found.decode().strip()).is_relative_to(tmp_path.resolve() / "site")
    assert "<svg" in (tmp_path / "read.html").read_text("utf-8")
