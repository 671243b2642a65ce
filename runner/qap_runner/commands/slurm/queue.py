"""Talk to Slurm: submit a script, and ask what has become of a folder's jobs."""

import json
import re
import shutil
import subprocess
from dataclasses import asdict, dataclass
from pathlib import Path

from qap_runner.errors import InputError
from qap_runner.files.atomic import write_text
from qap_runner.text.plain_text import first_line

FOLDER = "slurm"
_FILE = "submission.json"
_QUERY_SECONDS = 60


def require_slurm() -> None:
    if shutil.which("sbatch") is None:
        raise InputError("sbatch is not found. Submit from a login node of a Slurm cluster.")


def sbatch(arguments: list[str]) -> tuple[str, str | None]:
    """The job's number, and its cluster where Slurm names one."""
    try:
        done = _call(["sbatch", "--parsable", *arguments], None)
    except OSError as error:
        raise InputError(f"cannot run sbatch: {error.strerror}") from None
    found = re.search(r"^([0-9]+)(?:;(\S+))?$", done.stdout, re.MULTILINE)
    if done.returncode or not found:
        raise InputError(f"Slurm did not take the job:\n{(done.stderr or done.stdout).strip()}")
    return found[1], found[2]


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
        return [self.array, self.merge] if self.merge else [self.array]

    def jobs(self) -> Jobs:
        query = ["squeue", "--noheader", "--array", "--all", "--format=%F %K %T"]
        query.append(f"--jobs={','.join(self.numbers)}")
        query += [f"--clusters={self.cluster}"] if self.cluster else []
        try:
            done = _call(query, _QUERY_SECONDS)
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


def _call(command: list[str], timeout: float | None) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=timeout,
    )
