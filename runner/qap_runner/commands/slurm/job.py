"""What is asked of Slurm: the scripts of a task and of the merge, and their sbatch options."""

import os
import re
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from qap_runner.commands.slurm.queue import FOLDER
from qap_runner.errors import InputError
from qap_runner.text.plain_text import first_line
from qap_runner.text.spans import spans

_MERGE_MINUTES = 30
# A site may pass no variables on to jobs. These say where instances and compiled code are.
_SETTINGS = ("QAP_", "NUMBA_CACHE_DIR", "PYTHONPATH", "XDG_CACHE_HOME")
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def limit_seconds(time: str) -> int:
    """Of a time in one of Slurm's forms, or with a unit as in a config."""
    if found := re.fullmatch(r"([0-9]{1,6})([mhd])", time):
        seconds = int(found[1]) * {"m": 60, "h": 3600, "d": 86400}[found[2]]
    elif found := re.fullmatch(r"(?:([0-9]{1,4})-)?([0-9]{1,6}(?::[0-9]{1,6}){0,2})", time):
        fields = [int(field) for field in found[2].split(":")]
        units = (3600, 60, 1) if found[1] or len(fields) == 3 else (60, 1)
        seconds = 86400 * int(found[1] or 0) + sum(map(int.__mul__, fields, units))
    else:
        seconds = 0
    if not seconds:
        raise InputError(f"--time {time}: give minutes, H:MM:SS, D-HH:MM, or a time such as 4h")
    return -(-seconds // 60) * 60  # Slurm counts whole minutes


@dataclass(frozen=True)
class Job:
    """`options` go to sbatch as they are. Users' text is only ever a quoted word or an argument."""

    config: Path
    assignments: Sequence[str]
    folder: Path
    name: str
    tasks: int
    cores: int
    seconds: int
    partition: str | None = None
    options: Sequence[str] = ()

    def __post_init__(self) -> None:
        if "\\" in str(self.folder.absolute()):
            raise InputError(
                f"{self.folder.absolute()}: Slurm cannot write logs to a path with a backslash. "
                "Choose another folder with --output."
            )

    def scripts(self) -> dict[Path, str]:
        folder = self.folder.absolute()
        run = ["run", str(self.config.absolute()), f"--merged={folder}", "--backend=joblib"]
        run += [f"--set={assignment}" for assignment in self.assignments]
        given = f'--shard="$SLURM_ARRAY_TASK_ID/{self.tasks}"'
        given += f' --workers="${{SLURM_CPUS_PER_TASK:-{self.cores}}}"'
        merge = ["merge", str(folder), f"--output={folder}"]
        return {
            self._path("task.sh"): _script(f"{shlex.join(run)} {given}"),
            self._path("merge.sh"): _script(shlex.join(merge)),
        }

    def array_arguments(self, indices: Sequence[int]) -> list[str]:
        own = [f"--cpus-per-task={self.cores}", f"--time={self.seconds // 60}"]
        own += [f"--job-name={first_line(self.name)}", f"--output={self._log('%A_%a.log')}"]
        array = ",".join(spans(indices))
        return [*self._common(), *own, *self.options, f"--array={array}", self._script("task.sh")]

    def merge_arguments(self, array: str) -> list[str]:
        """It follows the array however that ends, and overrides the options meant for a task."""
        own = ["--cpus-per-task=1", f"--time={min(self.seconds // 60, _MERGE_MINUTES)}"]
        own += [
            f"--job-name={first_line(self.name)}-merge",
            f"--output={self._log('%j_merge.log')}",
        ]
        own += [f"--dependency=afterany:{array}", self._script("merge.sh")]
        return [*self._common(), *self.options, *own]

    def _common(self) -> list[str]:
        partition = [f"--partition={self.partition}"] if self.partition else []
        return ["--nodes=1", "--ntasks=1", "--requeue", "--open-mode=append", *partition]

    def _path(self, name: str) -> Path:
        return self.folder.absolute() / FOLDER / name

    def _script(self, name: str) -> str:
        return str(self._path(name))

    def _log(self, pattern: str) -> str:
        return f"{str(self._path('')).replace('%', '%%')}/{pattern}"


def _script(arguments: str) -> str:
    """With `exec`, Slurm's SIGTERM at the time limit reaches qap, which stores what it has."""
    kept = {key: value for key, value in os.environ.items() if key.startswith(_SETTINGS)}
    settings = {key: value for key, value in sorted(kept.items()) if key.isidentifier()}
    settings |= dict.fromkeys(_THREADS, "1")
    lines = [
        "#!/bin/sh",
        f"cd {shlex.quote(str(Path.cwd()))} || exit",
        *(f"export {key}={shlex.quote(value)}" for key, value in settings.items()),
        f"exec {shlex.quote(sys.executable)} -P -m qap_runner {arguments}",
    ]
    return "\n".join(lines) + "\n"
