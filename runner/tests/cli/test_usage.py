"""Mistakes in calling a command, which Typer and Click must catch between them."""

import pytest

from qap_runner.cli import COMMANDS


@pytest.mark.parametrize("command", [*COMMANDS, "instances"])
def test_each_command_has_help_and_refuses_an_unknown_option(qap, command):
    assert "Usage:" in qap(command, "--help").stdout
    result = qap(command, "--no-such-option")
    assert (result.exit_code, "No such option" in result.stderr) == (2, True)


@pytest.mark.parametrize("command", ["run", "status", "verify", "merge", "check", "tune"])
def test_a_missing_argument_is_named(qap, command):
    result = qap(command)
    assert (result.exit_code, "Missing argument" in result.stderr) == (2, True)


def test_a_value_of_the_wrong_type_is_named(qap):
    result = qap("solve", "nug12", "--seed", "many")
    assert (result.exit_code, "'many'" in result.stderr) == (2, True)
