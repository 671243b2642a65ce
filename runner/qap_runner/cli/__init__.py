"""The `qap` command. Each subcommand lives in the module of its name."""

import functools
import importlib
import io
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

import typer

from qap_runner.backends import RAY_THREAD
from qap_runner.errors import InputError
from qap_runner.terminal.streams import say

_ECHO_SECONDS = 2.0

COMMANDS = (
    "run",
    "submit",
    "merge",
    "status",
    "verify",
    "report",
    "archive",
    "solve",
    "check",
    "convert",
    "tune",
    "compile",
    "heuristics",
    "init",
    "schema",
)

app = typer.Typer(
    name="qap",
    help="Run experiments on the quadratic assignment problem, or solve one problem.",
    epilog="Exit status: 0 done, 1 a start failed or a check did not hold, 2 bad input, "
    "130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"qap-runner {version('qap-runner')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    pass


def _with_exit_status(command: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(command)
    def guarded(*args: Any, **kwargs: Any) -> Any:
        try:
            return command(*args, **kwargs)
        except InputError as error:
            say(str(error))
            raise typer.Exit(2) from None
        except KeyboardInterrupt:
            raise typer.Exit(130) from None

    return guarded


def _register() -> None:
    for name in COMMANDS:
        module = importlib.import_module(f"{__name__}.{name}")
        app.command(name, cls=getattr(module, "Command", None))(
            _with_exit_status(getattr(module, name))
        )
    instances = importlib.import_module(f"{__name__}.instances").app
    for command in instances.registered_commands:
        command.callback = _with_exit_status(command.callback)
    app.add_typer(instances, name="instances")


_register()


def _interrupt_on_signals() -> None:
    last = -math.inf

    def interrupt(number: int, frame: object) -> None:
        # make and timeout pass on a signal that the whole group got too. The second must not cut
        # short the storing that the first began.
        nonlocal last
        if time.monotonic() - last > _ECHO_SECONDS:
            last = time.monotonic()
            raise KeyboardInterrupt

    # A shell starts background jobs with SIGINT ignored; `kill -INT` should stop them too.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)


def main() -> None:
    _interrupt_on_signals()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="qap")
    except SystemExit as end:
        if isinstance(end.code, int) and any(t.name == RAY_THREAD for t in threading.enumerate()):
            # It is stuck in compiled code, where Python's shutdown can crash and lose the status.
            for stream in (sys.stdout, sys.stderr):
                with suppress(OSError):
                    stream.flush()
            os._exit(end.code)
        raise
