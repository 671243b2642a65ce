"""`qap submit`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from qap_runner.cli import options
from qap_runner.cli.run import Redo
from qap_runner.terminal.streams import say, show


def submit(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="The experiment's YAML file.")],
    tasks: Annotated[
        int, typer.Option(metavar="N", min=1, max=100_000, help="Shards, each a task of the array.")
    ],
    time: Annotated[str, typer.Option(metavar="LIMIT", help="For each task: 90, 4:00:00 or 4h.")],
    sbatch: Annotated[
        list[str] | None,
        typer.Argument(metavar="[-- OPTION...]", help="For sbatch: -- --account=lab --mem=4G."),
    ] = None,
    cores: Annotated[
        int, typer.Option(metavar="N", min=1, help="Starts at a time in each task.")
    ] = 1,
    partition: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the cluster's.")
    ] = None,
    throttle: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The most tasks that run at a time.")
    ] = None,
    compile: Annotated[
        Literal["here", "job", "no"],
        typer.Option(
            help="Where to compile the searches for all tasks: on this node, or in a first job, "
            "which suits compute nodes with another processor."
        ),
    ] = "here",
    output: options.Output = None,
    assignments: options.Assignments = None,
    redo: Redo = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the jobs, and submit nothing.")
    ] = False,
) -> None:
    """Run an experiment as a Slurm job array, and merge its results."""
    from qap_runner.commands.slurm import submit as slurm
    from qap_runner.commands.slurm.job import Job, limit_seconds
    from qap_runner.commands.slurm.options import check_options
    from qap_runner.config.load import read_experiment
    from qap_runner.results.output_files import default_folder

    seconds, sets, extra = limit_seconds(time), assignments or (), sbatch or ()
    check_options(extra)
    # Reading fetches the instances, which a compute node may be unable to do.
    experiment = read_experiment(config, sets, say, {"backend": "joblib"})
    folder = output or default_folder(experiment.name)
    asked = tasks, cores, seconds, partition, extra, throttle
    is_timed = any(entry.seconds for entry in experiment.entries)
    job = Job(config, sets, folder, experiment.name, *asked, is_timed, compile)
    if dry_run:
        show(slurm.preview_submission(experiment, job, redo or ()))
    else:
        show(slurm.submit(experiment, job, say, redo or ()))
