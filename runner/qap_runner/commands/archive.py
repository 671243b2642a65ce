"""Pack a folder's results with the config, code and instances that made them."""

import json
import shlex
import shutil
import sqlite3
import stat
import tempfile
import time
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import Any

from qap_runner.commands.run import write_files
from qap_runner.config.snapshot_files import WORKBOOKS
from qap_runner.errors import InputError
from qap_runner.execution.shards.folders import merge_command, require_merged, unmerged_starts
from qap_runner.files.atomic import replacing
from qap_runner.files.snapshot import Snapshot, snapshots_of
from qap_runner.results.summary import Results
from qap_runner.store import Store, open_store, read_store
from qap_runner.store.database import FILE_NAME
from qap_runner.store.snapshots import current_snapshots, file_of
from qap_runner.text.plain_text import counted

_Members = dict[str, bytes | Path]

_NO_SNAPSHOT = (
    "The config, the code and the instance files: the store has no record of them. `qap run` with "
    "the same config and this folder as --output records them, and runs no finished start again."
)


def write_archive(folder: Path, output: Path, say: Callable[[str], None]) -> list[str]:
    """Gives a sentence for each thing that could not be packed. The folder is only read."""
    if output.suffix.lower() != ".zip":
        raise InputError(f"--output {output}: give a file name that ends in .zip")
    require_merged(folder)
    with tempfile.TemporaryDirectory(prefix="qap-archive-") as scratch:
        with read_store(folder) as original:
            _copy(original, Path(scratch, FILE_NAME))
            unmerged = unmerged_starts(folder, original)
        with open_store(Path(scratch)) as store:
            if store.get("experiment") is None:
                raise InputError(f"{folder}: no experiment has begun here yet")
            snapshots = current_snapshots(store)
            if all(snapshot.command == "run" for snapshot in snapshots):
                _drop_earlier_configs(store, say)
            results = write_files(store)
            members, left_out, programs = _inputs(store, snapshots, say)
        if unmerged:
            left_out.append(
                f"{counted(unmerged, 'start')} that only shards have. First run: "
                + merge_command(folder)
            )
        home, pins = _free("results", members), _free("requirements.txt", members)
        readme = _readme(results, home, pins, left_out, programs)
        members |= {_free("README.md", members): readme, pins: _requirements(results.manifest)}
        for path in sorted(Path(scratch).rglob("[!.]*")):
            if path.is_file():
                members[f"{home}/{path.relative_to(scratch).as_posix()}"] = path
        _write_zip(output, members, programs)
    return left_out


def _copy(store: Store, path: Path) -> None:
    """As it is at one moment, even while a run writes to it."""
    store.database.check()
    with store.database.transaction() as source, closing(sqlite3.connect(path)) as copy:
        source.backup(copy)


def _drop_earlier_configs(store: Store, say: Callable[[str], None]) -> None:
    """Their instances and results are in no table, and may not be meant for others' eyes."""
    before, shown = store.count_done(), json.dumps(store.get("experiment")["settings"])
    with store.database.transaction(write=True) as connection:
        for table in ("starts", "rounds", "settings"):
            other = "setting NOT IN (SELECT value FROM json_each(?))"
            connection.execute(f"DELETE FROM {table} WHERE {other}", (shown,))
        unused = store.checksums() - {one["instance"] for one in store.settings().values()}
        connection.executemany("DELETE FROM instances WHERE checksum = ?", zip(unused))
        bounds = store.get("bounds") or {}
        store.update("bounds", {key: one for key, one in bounds.items() if key not in unused})
    store.database.connection.execute("VACUUM")  # or what was deleted stays in free pages
    if dropped := before - store.count_done():
        say(f"Note: {counted(dropped, 'start')} of earlier configs stay behind: no table has them.")


def _homes(snapshots: list[Snapshot]) -> Iterator[tuple[PurePosixPath, Snapshot]]:
    for number, snapshot in enumerate(snapshots, 1):
        yield PurePosixPath(f"part-{number}" if snapshots[1:] else ""), snapshot


def _inputs(
    store: Store, snapshots: list[Snapshot], say: Callable[[str], None]
) -> tuple[_Members, list[str], list[str]]:
    """The configs and their files, what is missing, and which of the files are programs."""
    members: _Members = {}
    left_out, programs = [] if snapshots else [_NO_SNAPSHOT], []
    for home, snapshot in _homes(snapshots):
        left_out += snapshot.left_out
        programs += [str(home / path) for path in snapshot.programs]
        for path, digest in snapshot.files.items():
            if (found := file_of(store, snapshot, path)) is None:
                origin = snapshot.on_disk.get(digest, "the original")
                left_out.append(f"{path} is not in the store, and {origin} is changed or gone.")
                continue
            members[str(home / path)] = found
            if path.lower().endswith(WORKBOOKS):
                say(f"Note: {path} is packed whole, with all else that it holds.")
        members[str(home / snapshot.config)] = snapshot.text.encode(errors="backslashreplace")
    return members, list(dict.fromkeys(left_out)), programs


def _free(name: str, members: _Members) -> str:
    """A name that none of the user's files or folders has."""
    taken = {member.partition("/")[0].casefold() for member in members}
    while name.casefold() in taken:
        name = f"qap-{name}"
    return name


def _requirements(manifest: dict[str, Any]) -> bytes:
    versions = dict(manifest["versions"])
    lines = [f"# The results were made with Python {versions.pop('python')}."]
    versions.pop("ray", None)  # it decides no result, and the packed config does without it
    for snapshot in snapshots_of(manifest):
        versions |= snapshot.packages
    return "\n".join([*lines, *(f"{name}=={one}" for name, one in versions.items()), ""]).encode()


def _commands(snapshots: list[Snapshot]) -> list[list[str]]:
    """Those that write `repeated`: one run, or several and their merge."""
    runs = []
    for home, snapshot in _homes(snapshots):
        for seed, trials in snapshot.pool:
            is_own = [seed, trials] == snapshot.pool[0]
            changes = [] if is_own else ["--set", f"seed={seed}", "--set", f"trials={trials}"]
            config = str(home / snapshot.config)
            config = f"./{config}" if config.startswith("-") else config
            runs.append(["qap", snapshot.command, config, *changes, "--output"])
    if len(runs) < 2:
        return [[*run, "repeated"] for run in runs]
    runs = [[*run, f"repeated-{number}"] for number, run in enumerate(runs, 1)]
    return [*runs, ["qap", "merge", *(run[-1] for run in runs), "--output", "repeated"]]


def _readme(
    results: Results, home: str, pins: str, left_out: list[str], programs: list[str]
) -> bytes:
    manifest = results.manifest
    commit = f" The checkout was at {manifest['git_commit']}." if manifest["git_commit"] else ""
    commands = [["pip", "install", "-r", pins]]
    commands += [["chmod", "+x", *(f"./{path}" for path in programs)]] if programs else []
    commands += _commands(snapshots_of(manifest))
    notes = list(results.notes)
    if missing := sum(row.missing + row.failed for row in results.summary_rows):
        notes.append(f"{counted(missing, 'start')} had failed or not run when this was packed.")
    if any(run["versions"] != manifest["versions"] for run in manifest["earlier_runs"]):
        notes.append(f"Some starts ran with other versions, which {home}/manifest.json lists.")
    parts = [
        f"# {' '.join(manifest['config']['name'].split())}",
        f"An experiment made with qap-runner {manifest['versions'].get('qap-runner', '')}.{commit} "
        f"Its tables and its store are in `{home}/`. To repeat it, install that qap-runner "
        "from its repository, and run in this folder:",
        "\n".join(["```sh", *map(shlex.join, commands), "```"]),
        f"Then compare `repeated/trials.csv` with `{home}/trials.csv`. Under a budget of "
        "iterations or evaluations, costs and permutations are the same. Under seconds, they "
        "depend on the machine's speed. Instances that the config gives by name are downloaded.",
        f"`qap verify {home}` checks every cost and replays some starts. With `--run-code`, it "
        "also replays the authors' own classes. That runs their code, as repeating does. "
        f"`qap report {home}` writes the report.",
    ]
    for title, lines in (("Not packed", left_out), ("Notes", notes)):
        parts += [f"## {title}", "\n".join(f"- {line}" for line in lines)] if lines else []
    return ("\n\n".join(parts) + "\n").encode(errors="backslashreplace")


def _write_zip(output: Path, members: _Members, programs: Collection[str]) -> None:
    with replacing(output, binary=True) as file, zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            info = zipfile.ZipInfo(name.encode(errors="replace").decode(), time.localtime()[:6])
            info.compress_type, info.create_system = zipfile.ZIP_DEFLATED, 3  # Unix, for the mode
            info.external_attr = (stat.S_IFREG | (0o755 if name in programs else 0o644)) << 16
            if isinstance(content, bytes):
                archive.writestr(info, content)
                continue
            info.file_size = content.stat().st_size
            with content.open("rb") as source, archive.open(info, "w") as target:
                shutil.copyfileobj(source, target)
