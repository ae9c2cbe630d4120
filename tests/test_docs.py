import doctest
import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest

import planner
from planner.cli.reference import reference_page
from tests.support.command import run
from tests.support.gis import town, written
from tests.support.samples import write_samples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"```(\w*)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    """A `text` block is part of what the commands before it print.

    A `csv` block is saved as mine.csv, and an `ini` block is the mapping of town.gpkg. A block with
    no language sets up or runs the tests, or is run by those of the cluster or of a real utility.
    """
    monkeypatch.chdir(tmp_path)
    write_samples(tmp_path)
    printed = ""
    for language, code in examples(page):
        if language == "python":
            exec(code, {})
        elif language == "toml":
            named = re.match(r"# (\S+\.toml)\n", code)
            (path := Path(named[1] if named else "example.toml")).write_text(code, "utf-8")
            assert planner.check(path).totals["loads"] > 0
        elif language == "ini":
            Path("mapping.toml").write_text(code, "utf-8")
            shutil.move(written(town(), tmp_path), tmp_path)
        elif language == "csv":
            Path("mine.csv").write_text(code, "utf-8")
        elif language == "sh":
            lines = code.replace("\\\n", " ").splitlines()
            printed = "".join(run(*shlex.split(line, comments=True)[1:]).stdout for line in lines)
        elif language == "text":
            assert " ".join(code.split()) in " ".join(printed.split())
        else:
            assert not language
            assert re.match(
                r"python3 -m venv|\.venv/|pip install|dask |planner import utility",
                code,
            )
            for arguments in re.findall(r"\.venv/bin/planner (.*)", code):
                run(*shlex.split(arguments))


FUNCTIONS = [x for name in planner.__all__ if inspect.isfunction(x := getattr(planner, name))]


@pytest.mark.slow
@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_a_public_function_is_documented_with_an_example_that_runs(function, tmp_path, monkeypatch):
    text = inspect.getdoc(function)
    described = re.findall(r"^    \*?(\w+): ", text.partition("Returns:")[0], re.MULTILINE)
    assert described == list(inspect.signature(function).parameters)
    assert re.findall(r"^(\w+):$", text, re.MULTILINE) == ["Args", "Returns", "Raises", "Example"]
    monkeypatch.chdir(tmp_path)
    write_samples(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {"planner": planner}, "example", None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried > failed == 0


def test_links_lead_somewhere():
    for page in (*PAGES, ROOT / "CONTRIBUTING.md"):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_reference_follows_the_schema():
    assert (ROOT / "docs" / "reference.md").read_text("utf-8") == reference_page()
