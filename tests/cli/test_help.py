"""What `--help` shows."""

import pytest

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
