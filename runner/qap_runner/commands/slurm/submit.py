"""Submit what is left of an experiment."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from qap_runner.commands.compile import compile_for
from qap_runner.commands.dry_run import preview
from qap_runner.commands.merge import merge_into
from qap_runner.commands.merge.sources import read_sources
from qap_runner.commands.run import finish, write_files
from qap_runner.commands.slurm.job import Job, following
from qap_runner.commands.slurm.queue import FOLDER, Submission, require_slurm, sbatch
from qap_runner.errors import InputError
from qap_runner.execution.beginning import begin
from qap_runner.execution.shards.folders import Shard, merge_command, shard_folders
from qap_runner.execution.shards.part import agree_on_split
from qap_runner.execution.shards.split import parts
from qap_runner.experiment import Entry, Experiment
from qap_runner.files.atomic import write_bytes
from qap_runner.planning.plan import make_plan
from qap_runner.planning.strategies import longest_round
from qap_runner.store import has_store, open_store
from qap_runner.text.command_line import command_line
from qap_runner.text.plain_text import counted, duration, paragraph


def submit(
    experiment: Experiment, job: Job, say: Callable[[str], None], redo: Sequence[str] = ()
) -> str:
    """Only the shards with work left become tasks. Gives what to tell the user."""
    folder = job.folder
    require_slurm()
    _refuse_long_rounds(experiment, job)
    _refuse_second_array(job)
    # The folder stays locked until Slurm has the jobs, so that two submissions cannot cross.
    with open_store(folder) as store:
        _refuse_second_array(job)
        if any(map(has_store, shard_folders(folder))):  # the last merge may never have run
            merge_into(store, read_sources([folder], say), say)
        plan = begin(experiment, store, redo, runs_here=False)
        store.put("begun_at", time.time())
        if not plan.work:
            finish(store, write_files(store, say), say, None, report=True)
            return f"Nothing to submit: all {plan.stored:,} starts are stored in {folder}"
        _, split = agree_on_split(plan.cells, Shard(0, job.tasks, folder), [store], store, True)
        done = store.done({cell.setting for cell in plan.cells})
        dealt = parts(plan.cells, job.tasks, split, range(job.tasks))
        plans = [make_plan(experiment, plan.cells, done, part) for part in dealt]
        indices = [index for index, own in enumerate(plans) if own.work]
        for path, script in job.scripts().items():
            write_bytes(path, os.fsencode(script))
        first, after = None, []
        if job.compile == "here":
            try:
                compile_for(experiment, 1, say)  # on one core, as a login node is everyone's
            except InputError as error:
                say(paragraph(f"Note: each task may have to compile. {error}"))
        elif job.compile == "job":
            first, cluster = sbatch(job.compile_arguments())
            after = following(first, cluster)
        array, cluster = sbatch(job.array_arguments(indices, after))
        submission = Submission(array, None, cluster, job.tasks, time.time(), first)
        submission.write(folder)
    try:
        merge, _ = sbatch(job.merge_arguments(following(array, cluster)))
    except InputError as error:
        raise InputError(
            f"{error}\nThat was the merge. The array is submitted, as job {array}. "
            f"When it has ended, run:\n  {merge_command(folder)}"
        ) from None
    replace(submission, merge=merge).write(folder)
    lines = [
        f"Submitted job {array}: {counted(plan.to_run, 'start')} in "
        f"{counted(len(indices), 'task')} of {counted(job.cores, 'core')}. Job {merge} merges them."
    ]
    timed = (
        sum((work.cell.budget.seconds or 0) * len(work.starts) for work in own.work)
        for own in plans
    )
    if (longest := max(timed) / job.cores) > job.seconds:
        lines.append(
            f"A task may need {duration(longest)}, past its limit. If it is cut off, submit again."
        )
    watch = command_line(["qap", "status", str(folder)])
    return "\n".join([*map(paragraph, lines), f"Logs: {folder / FOLDER}", f"Progress: {watch}"])


def preview_submission(experiment: Experiment, job: Job, redo: Sequence[str] = ()) -> str:
    """Writes and submits nothing."""
    _refuse_long_rounds(experiment, job)
    whole = replace(experiment, backend="joblib", workers=job.tasks * job.cores)
    first = [job.compile_arguments()] if job.compile == "job" else []
    array = job.array_arguments(range(job.tasks), following("COMPILE", None) if first else ())
    commands = *first, array, job.merge_arguments(following("ARRAY", None))
    parts = [preview(whole, job.folder, redo)]
    for arguments, script in zip(commands, job.scripts().values(), strict=True):
        parts.append(f"{command_line(['sbatch', *arguments])}\n{script.rstrip()}")
    return "\n\n".join(parts)


def _refuse_second_array(job: Job) -> None:
    if (last := Submission.read(job.folder)) is None:
        return
    jobs = last.jobs()
    if jobs.error:
        raise InputError(
            f"{job.folder}: {jobs.line}. Try again, or if it has ended remove {job.folder / FOLDER}"
        )
    if jobs.is_active:
        raise InputError(
            f"{job.folder}: {jobs.line}. Wait for it, or end it with: "
            f"{command_line(['scancel', *last.where, *last.numbers])}"
        )


def _refuse_long_rounds(experiment: Experiment, job: Job) -> None:
    """Such a start would begin anew with every submission."""

    def seconds(entry: Entry) -> float:
        if entry.iterations or entry.evaluations:
            return 0.0
        most = max(entry.budget(one.instance.n).seconds or 0 for one in experiment.problems)
        return most * longest_round(entry.strategy, entry.starts, entry.rounds)

    entry = max(experiment.entries, key=seconds)
    if seconds(entry) >= job.seconds:
        advice = "lower 'starts'" if entry.strategy == "racing" else "raise 'rounds'"
        raise InputError(
            f"--time: {entry.label} runs for {duration(seconds(entry))} before it stores anything, "
            f"and a task has {duration(job.seconds)}. Ask for more time, or {advice} in the config."
        )
