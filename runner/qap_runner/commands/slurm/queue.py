"""Talk to Slurm: submit a script, and ask what has become of a folder's jobs."""

import json
import re
import shutil
import subprocess
from dataclasses import asdict, dataclass
from pathlib import Path

from qap_runner.errors import InputError
from qap_runner.files.atomic import write_text
from qap_runner.store.slurm_client import QUERY_SECONDS, call, setting
from qap_runner.text.plain_text import first_line

FOLDER = "slurm"
_FILE = "submission.json"


def require_slurm() -> None:
    if shutil.which("sbatch") is None:
        raise InputError("sbatch is not found. Submit from a login node of a Slurm cluster.")


def sbatch(arguments: list[str]) -> tuple[str, str | None]:
    """The job's number, and its cluster where Slurm names one."""
    try:
        done = call(["sbatch", "--parsable", *arguments], None)
    except OSError as error:
        raise InputError(f"cannot run sbatch: {error.strerror}") from None
    found = re.search(r"^([0-9]+)(?:;(\S+))?$", done.stdout, re.MULTILINE)
    if done.returncode or not found:
        said = (done.stderr or done.stdout).strip()
        if "Invalid job array specification" in said:
            said += (
                f"\nSlurm's MaxArraySize limits --tasks: {_array_limit()}. A site may also set "
                "max_array_tasks. Give fewer --tasks, and more --cores or --time."
            )
        raise InputError(f"Slurm did not take the job:\n{said}")
    return found[1], found[2]


def _array_limit() -> str:
    limit = setting("MaxArraySize")
    return f"it is {limit} here" if limit else "it is 1001 by default"


@dataclass(frozen=True)
class Jobs:
    """The state of each task that Slurm still holds, and of the merge."""

    array: str
    tasks: dict[int, str]
    merge: str | None = None
    error: str | None = None

    @property
    def is_active(self) -> bool:
        return bool(self.tasks or self.merge)

    @property
    def line(self) -> str:
        if self.error:
            return f"Slurm job {self.array}: its state is unknown ({self.error})"
        if not self.is_active:
            return f"Slurm job {self.array} has ended"
        merge = f"; the merge is {self.merge}" if self.merge else ""
        return f"Slurm job {self.array}: {len(self.tasks):,} of its tasks in the queue{merge}"


@dataclass(frozen=True)
class Submission:
    """The last one for a folder."""

    array: str
    merge: str | None
    cluster: str | None
    tasks: int
    at: float
    compile: str | None = None

    @classmethod
    def read(cls, folder: Path) -> "Submission | None":
        path = folder / FOLDER / _FILE
        try:
            return cls(**json.loads(path.read_bytes()))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"{path}: cannot read: {error}. Remove it and try again.") from None

    def write(self, folder: Path) -> None:
        write_text(folder / FOLDER / _FILE, json.dumps(asdict(self)) + "\n")

    @property
    def numbers(self) -> list[str]:
        return [number for number in (self.compile, self.array, self.merge) if number]

    @property
    def where(self) -> list[str]:
        """The option that addresses its cluster, since each cluster numbers its own jobs."""
        return [f"--clusters={self.cluster}"] if self.cluster else []

    def jobs(self) -> Jobs:
        query = ["squeue", "--noheader", "--array", "--all", "--format=%F %K %T"]
        query.append(f"--jobs={','.join(self.numbers)}")
        query += self.where
        try:
            done = call(query, QUERY_SECONDS)
        except (OSError, subprocess.TimeoutExpired) as error:
            return Jobs(self.array, {}, error=f"squeue: {getattr(error, 'strerror', 'no answer')}")
        # Slurm forgets a job some minutes after its end.
        if done.returncode and "Invalid job id" not in done.stderr:
            return Jobs(self.array, {}, error=first_line(done.stderr) or "squeue failed")
        tasks, merge = {}, None
        for job, index, state in re.findall(r"^([0-9]+) (\S+) (\w+)$", done.stdout, re.MULTILINE):
            if job == self.array and index.isdecimal():
                tasks[int(index)] = state.lower()
            elif job == self.merge:
                merge = state.lower()
        return Jobs(self.array, tasks, merge)
