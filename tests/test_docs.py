import re
import shlex
from pathlib import Path

import pytest

import planner
from planner.reports.reference import reference_page
from tests.support.command import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"```(sh|python|toml)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, code in examples(page):
        if language == "python":
            exec(code, {})
        elif language == "toml":
            Path("example.toml").write_text(code, "utf-8")
            assert planner.check("example.toml").totals["loads"] > 0
        else:
            for line in code.splitlines():
                run(*shlex.split(line, comments=True)[1:])


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_reference_follows_the_schema():
    assert (ROOT / "docs" / "reference.md").read_text("utf-8") == reference_page()
