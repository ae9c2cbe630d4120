from typer.testing import CliRunner

from planner.cli.main import app


def run(*arguments, code=0):
    result = CliRunner().invoke(
        app, list(map(str, arguments)), catch_exceptions=False, env={"COLUMNS": "80"}
    )
    assert result.exit_code == code, result.output
    return result
