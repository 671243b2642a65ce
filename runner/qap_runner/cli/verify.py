"""`qap verify`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from qap_runner.errors import InputError
from qap_runner.terminal.streams import say, show

_MOST_FAULTS = 20


def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An output folder.")],
    sample: Annotated[int, typer.Option(metavar="N", min=0, help="Starts to replay.")] = 20,
    seconds: Annotated[
        float, typer.Option(metavar="S", min=0, help="CPU time for replays; one runs regardless.")
    ] = 60,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Draw the same sample each time.")
    ] = None,
    run_code: Annotated[
        bool,
        typer.Option(
            "--run-code",
            help="Also replay users' classes. That runs the store's code, so trust it first.",
        ),
    ] = False,
    prove: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="Prove each stored optimum and bound again, in this time."
        ),
    ] = None,
) -> None:
    """Recompute every stored cost, and replay a sample of the starts."""
    from qap_runner.commands import verify as checks
    from qap_runner.execution.shards.folders import require_merged
    from qap_runner.text.plain_text import paragraph

    if prove is not None and not 0 < prove < math.inf:
        raise InputError(f"--prove {prove:g}: give a number of seconds above 0")
    require_merged(folder)
    report = checks.verify(folder, sample, seconds, seed, say, run_code, prove)
    faults, undecided = report.faults, report.proofs - report.proofs_confirmed if prove else 0
    proofs = f"confirmed: {report.proofs_confirmed:,} of {report.proofs:,}"
    if not prove:
        proofs = f"not checked, as that needs --prove SECONDS: {report.proofs:,}"
    passed = "No check failed, but a proof is unconfirmed." if undecided else "Every check holds."
    lines = [
        f"Costs recomputed from their permutations: {report.recomputed:,}",
        f"Starts replayed from seed and iteration count: {report.replayed:,} "
        f"({report.replayed_timed:,} timed)",
        *([f"Of those, by users' own classes: {report.replayed_own:,}"] if run_code else []),
        *([f"Proofs and bounds {proofs}"] if report.proofs or prove else []),
        *(f"Not replayed: {name}: {reason}." for name, reason in report.skipped),
        *(f"Note: {note}" for note in report.notes),
        *faults[:_MOST_FAULTS],
        f"Checks that did not hold: {len(faults):,}" if faults else passed,
    ]
    show("\n".join(map(paragraph, lines)))
    if faults:
        raise typer.Exit(1)
