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

_HELPER_MINUTES = 30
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
    throttle: int | None = None
    is_timed: bool = False
    compile: str = "here"

    def __post_init__(self) -> None:
        if "\\" in str(self.folder.absolute()):
            raise InputError(
                f"{self.folder.absolute()}: Slurm cannot write logs to a path with a backslash. "
                "Choose another folder with --output."
            )

    def scripts(self) -> dict[Path, str]:
        """In the order in which they are submitted."""
        folder, config = self.folder.absolute(), str(self.config.absolute())
        sets = [f"--set={assignment}" for assignment in self.assignments]
        run = ["run", config, f"--merged={folder}", "--backend=joblib", *sets]
        workers = f'--workers="${{SLURM_CPUS_PER_TASK:-{self.cores}}}"'
        commands = {
            "compile": f"{shlex.join(['compile', config, *sets])} {workers}",
            "task": f'{shlex.join(run)} --shard="$SLURM_ARRAY_TASK_ID/{self.tasks}" {workers}',
            "merge": shlex.join(["merge", str(folder), f"--output={folder}"]),
        }
        if self.compile != "job":
            del commands["compile"]
        return {self._path(f"{name}.sh"): _script(line) for name, line in commands.items()}

    def compile_arguments(self) -> list[str]:
        return self._helper("compile", self.cores, [])

    def array_arguments(self, indices: Sequence[int], after: Sequence[str] = ()) -> list[str]:
        """`after` are the options that make it follow another job."""
        own = [f"--cpus-per-task={self.cores}", f"--time={self.seconds // 60}"]
        own += [f"--job-name={first_line(self.name)}", f"--output={self._log('%A_%a.log')}"]
        # Slurm counts hyperthreads as CPUs. It drops the hint if the user lays out threads.
        own += ["--hint=nomultithread"] if self.is_timed else []
        array = ",".join(spans(indices)) + (f"%{self.throttle}" if self.throttle else "")
        last = [*after, f"--array={array}", self._script("task.sh")]
        return [*self._common(), *own, *self.options, *last]

    def merge_arguments(self, after: Sequence[str]) -> list[str]:
        return self._helper("merge", 1, after)

    def _helper(self, name: str, cores: int, after: Sequence[str]) -> list[str]:
        """Its own options come last, and so override those that are meant for a task."""
        own = [f"--cpus-per-task={cores}", f"--time={min(self.seconds // 60, _HELPER_MINUTES)}"]
        own += [f"--job-name={first_line(self.name)}-{name}"]
        own += [f"--output={self._log(f'%j_{name}.log')}", *after, self._script(f"{name}.sh")]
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


def following(job: str, cluster: str | None) -> list[str]:
    """The options of a job that waits for another, however that ends, on the same cluster."""
    return [f"--dependency=afterany:{job}", *([f"--clusters={cluster}"] if cluster else [])]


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
