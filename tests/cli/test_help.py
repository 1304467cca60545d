"""What `--help` shows."""

import shlex

import pytest
from typer.main import get_command

from mjnav.cli import app

COMMANDS = [command.callback.__name__ for command in app.registered_commands]
WITHOUT_JSON = {"plot", "render", "view", "show", "export", "generate"}
"""What these make is a file or a window."""


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_shows_boolean_flags_without_a_value(command, cli):
    result = cli(*command.split(), "--help")
    assert result.status == 0 and "--help" in result.out and "bool" not in result.out.lower()


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_that_gives_a_result_takes_json(command, cli):
    assert ("--json" in cli(command, "--help").out) == (command not in WITHOUT_JSON)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_that_the_command_accepts(command, cli):
    example = " ".join(cli(command, "--help").out.partition("Example:")[2].split())
    program, name, *arguments = shlex.split(example)
    assert (program, name) == ("mjnav", command)
    parsed = get_command(app).commands[command].make_context(command, arguments)
    assert parsed.args == []
