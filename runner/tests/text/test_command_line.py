"""Printed commands, read back as each system's shell reads them."""

import re
import shlex
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qap_runner.terminal.streams import resume_command
from qap_runner.text.command_line import command_line


def through_cmd(line):
    """cmd.exe: quotes hide its operators, and outside them ^ does."""
    parts = line.split('"')
    assert not any(re.search(r"[&|<>()']", part) for part in parts[::2])
    assert not re.search(r"%\w+%", line)
    parts[::2] = [re.sub(r"\^(.)", r"\1", part) for part in parts[::2]]
    return '"'.join(parts)


def as_argv(line):
    """The rules of Microsoft's C runtime."""
    words, word, quoted = [], None, False
    while line:
        slashes = re.match(r"\\*", line).end()
        if line[slashes : slashes + 1] == '"':
            doubled = quoted and slashes % 2 == 0 and line[slashes + 1 : slashes + 2] == '"'
            literal = doubled or slashes % 2 == 1
            word = (word or "") + "\\" * (slashes // 2) + '"' * literal
            quoted, line = quoted == literal, line[slashes + 1 + doubled :]
        elif line[0] == " " and not quoted:
            words, word, line = [*words, word], None, line[1:]
        else:
            word, line = (word or "") + line[0], line[1:]
    return [*words, word]


@settings(derandomize=True, max_examples=200)
@given(st.lists(st.text("a \\\"'%&^(*", max_size=6), min_size=1, max_size=3))
def test_any_words_come_back_on_windows_and_elsewhere(words):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        on_windows = command_line(words)
        patch.setattr(sys, "platform", "linux")
        elsewhere = command_line(words)
    assert as_argv(through_cmd(on_windows)) == shlex.split(elsewhere) == words


def test_the_command_to_resume_suits_cmd_and_leaves_out_what_it_is_told_to(monkeypatch):
    arguments = ["run", r"My Study\a.yaml", "--redo", "x", "--output", r"C:\out", "--redo=y"]
    monkeypatch.setattr(sys, "argv", ["qap", *arguments])
    monkeypatch.setattr("shutil.which", lambda name: None)
    monkeypatch.setattr(sys, "platform", "win32")
    assert resume_command(["--redo"]) == r'qap run "My Study\a.yaml" --output C:\out'
