"""The warning that a timed run will use cores on which a CPU second is less work."""

import os
from collections.abc import Callable

from qap_runner.backends.cores import available_cores, count_workers, physical_cores
from qap_runner.experiment import Experiment
from qap_runner.text.plain_text import counted


def warn_of_slow_cores(experiment: Experiment, say: Callable[[str], None]) -> None:
    timed = any(entry.seconds for entry in experiment.entries)
    if not timed or experiment.backend != "joblib":
        return
    every, physical = available_cores(), physical_cores()
    if "SLURM_JOB_ID" in os.environ and physical < (workers := count_workers(experiment.workers)):
        say(
            f"Note: this job's {workers} workers share {counted(physical, 'whole core')}, so a CPU "
            "second is less work. For timed results to publish, ask Slurm for --hint=nomultithread."
        )
    elif experiment.workers is None and physical < every:
        say(
            f"Note: the {every} workers include hyperthreads or efficiency cores, on which a CPU "
            f"second is less work. For timed results to publish, use --workers physical "
            f"({physical} here)."
        )
