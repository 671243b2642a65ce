"""Output folders of released versions open whole. Never write a folder here again.

format_1/ was made by commit 2f01776. Its sweep was interrupted, with starts finished, failed, in
stored rounds and not begun. whole_trials.csv is that commit's unbroken run of the same config.

format_2/ was made by commit f24f92b, on a sparse, a maximised and a linear problem. Of `study`, two
of three shards ran, and whole_trials.csv is its unbroken run. `pooled` is a merge of that run and
one under seed 1. `proofs` has proven optima, and searches whose versions may rise.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qap_runner
from driver import rows, sql
from qap_runner.backends.serial import Serial
from qap_runner.store import open_store
from qap_runner.store.database import FORMAT_VERSION

FORMAT_1, FORMAT_2 = (Path(__file__).with_name(f"format_{number}") for number in (1, 2))
COLUMNS = "setting, trial, start, seed, cost, permutation, trace, finished_at"
TABLES = ("summary", "trials", "starts")
second_format = pytest.mark.parametrize("release", [FORMAT_2], ids=["format_2"])
each_format = pytest.mark.parametrize(
    ("release", "name", "number"), [(FORMAT_1, "sweep", 1), (FORMAT_2, "pooled", 2)]
)


@pytest.fixture
def release():
    return FORMAT_1


@pytest.fixture
def study(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "study"))
    return Path.cwd()


@pytest.fixture
def tasks(monkeypatch):
    """All that the serial backend is given."""
    seen, run = [], Serial.run

    def watched(self, source):
        return run(self, (seen.append(task) or task if task else None for task in source))

    monkeypatch.setattr(Serial, "run", watched)
    return seen


def holds(now, then, leave_out=()):
    """Every cell of `then` is in `now`, which may have more columns."""
    columns = [column for column in then[0] if column not in leave_out]
    return [[r[c] for c in columns] for r in now] == [[r[c] for c in columns] for r in then]


@pytest.mark.parametrize(
    ("release", "name"),
    [(FORMAT_1, "sweep"), (FORMAT_1, "tuning"), (FORMAT_2, "pooled"), (FORMAT_2, "proofs")],
)
def test_the_store_alone_gives_the_released_tables_and_a_report(release, study, qap, name):
    folder, released = study / "outputs" / name, release / "outputs" / name
    shutil.rmtree(folder / "solutions")
    for table in TABLES:
        (folder / f"{table}.csv").unlink()
    assert qap("report", folder, "--no-export").exit_code == 0
    for table in TABLES:
        assert holds(rows(folder, table), rows(released, table))
    for solution in (released / "solutions").iterdir():
        assert (folder / "solutions" / solution.name).read_text() == solution.read_text()
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert all(row["instance"] in page for row in rows(released, "summary"))
    results = qap_runner.load(folder)
    assert results.trials["cost"].tolist() == [float(r["cost"]) for r in rows(released, "trials")]
    assert results.traces["cost"].min() == results.starts["cost"].min()


@pytest.mark.parametrize(
    ("release", "name", "costs", "replays"),
    [(FORMAT_1, "sweep", 30, 22), (FORMAT_1, "tuning", 37, 37), (FORMAT_2, "pooled", 48, 36)],
)
def test_every_start_verifies(study, qap, name, costs, replays):
    done = qap("verify", study / "outputs" / name, "--sample", 100)
    assert done.exit_code == 0, done.stdout
    assert f"permutations: {costs}\n" in done.stdout
    assert f"iteration count: {replays} " in done.stdout


def test_status_counts_what_was_left(study, qap):
    said = qap("status", "outputs/sweep").stdout
    assert "30 of 54 starts done, 4 failed, 20 to run" in said
    assert "18 of the unfinished starts have rounds stored" in said


def test_status_shows_the_best_so_far_of_starts_in_rounds(study, qap):
    said = " ".join(qap("status", "outputs/sweep").stdout.split())
    query = "SELECT trial, start, round, cost FROM rounds JOIN settings USING (setting) "
    query += "WHERE description LIKE '%islands%' AND description ->> 'instance' IN "
    query += "(SELECT checksum FROM instances WHERE name = 'plant')"
    stored = sql(study / "outputs/sweep", query)
    starts, best = len({row[:2] for row in stored}), min(row[3] for row in stored)
    summary = rows(study / "outputs/sweep", "summary")
    (reference,) = {int(row["reference"]) for row in summary if row["instance"] == "plant"}
    reached, gap = max(row[2] for row in stored) + 1, 100 * (best / reference - 1)
    assert f"islands on plant {starts} {reached}/3 {best} {gap:.3f}" in said


def test_the_sweep_resumes_to_the_released_result(study, qap, tasks):
    folder, finished = study / "outputs/sweep", f"SELECT {COLUMNS} FROM starts WHERE error IS NULL"
    before = sql(folder, finished)
    done = qap("run", "sweep.yaml", "--no-report")
    assert done.exit_code == 0
    assert "24 starts to run, 30 stored" in done.stderr
    assert set(before) < set(sql(folder, finished))
    assert all(task.round.checkpoint for task in tasks if task.round), "a start began anew"
    assert holds(rows(folder, "trials"), rows(FORMAT_1, "whole_trials"), ["cpu_seconds"])


def test_the_same_seeds_give_the_released_result(study, qap):
    assert qap("run", "sweep.yaml", "--no-report", "--output", "new").exit_code == 0
    assert holds(rows(study / "new", "trials"), rows(FORMAT_1, "whole_trials"), ["cpu_seconds"])


def test_the_tuning_resumes_with_nothing_to_run(study, qap, tasks):
    assert qap("tune", "tuning.yaml", "--no-report").exit_code == 0
    assert tasks == []
    for table in ("candidates", "trials"):
        assert holds(
            rows(study / "outputs/tuning", table), rows(FORMAT_1 / "outputs/tuning", table)
        )
    assert qap("run", "outputs/tuning/tuned.yaml", "--no-report", "--backend=serial").exit_code == 0


@second_format
def test_released_shards_go_on_with_their_split_and_merge_to_the_released_result(study, qap, tasks):
    folder = study / "outputs/study"
    assert "17 of 24 starts done, 0 failed, 7 to run" in qap("status", folder).stdout
    assert "0 starts to run, 9 stored" in qap("run", "study.yaml", "--shard", "0/3").stderr
    assert tasks == []
    assert "7 starts to run, 0 stored" in qap("run", "study.yaml", "--shard", "2/3").stderr
    merged = qap("merge", folder, "--output", folder, "--no-report")
    assert (merged.exit_code, "twice" in merged.stderr) == (0, False)
    assert holds(rows(folder, "trials"), rows(FORMAT_2, "whole_trials"), ["cpu_seconds"])
    assert sql(folder / "shards/1-of-3", "PRAGMA user_version") == [(2,)]


@second_format
def test_a_pooled_merge_resumes_with_nothing_to_run_and_merges_again(study, qap, tasks):
    done = qap("run", "study.yaml", "--output", "outputs/pooled", "--no-report")
    assert "0 starts to run, 48 stored" in done.stderr
    assert tasks == []
    sources = "outputs/pooled", "outputs/study"
    assert qap("merge", *sources, "--output", "again", "--no-report").exit_code == 0
    released = rows(FORMAT_2 / "outputs/pooled", "starts")
    assert holds(rows(study / "outputs/pooled", "starts"), released)
    assert holds(rows(study / "again", "starts"), released, ["cpu_seconds", "finished_at"])


@second_format
def test_released_proofs_outlast_a_migration_and_a_merge(study, qap):
    with open_store(study / "outputs/proofs"):
        assert qap("merge", "outputs/proofs", "--output", "new", "--no-report").exit_code == 0
    assert holds(rows(study / "new", "summary"), rows(FORMAT_2 / "outputs/proofs", "summary"))
    done = qap("verify", "new", "--sample", 0)
    assert (done.exit_code, "permutations: 9\n" in done.stdout) == (0, True)


@each_format
def test_reading_leaves_the_format_and_a_run_migrates_it(study, qap, name, number):
    folder, config = study / "outputs" / name, {1: "sweep.yaml", 2: "study.yaml"}[number]
    assert qap("verify", folder, "--sample", 0).exit_code == 0
    assert qap("run", config, "--dry-run", "--output", folder).exit_code == 0
    assert sql(folder, "PRAGMA user_version") == [(number,)]
    with open_store(folder), open_store(study / "new"):
        assert sql(folder, "PRAGMA user_version") == [(FORMAT_VERSION,)]
    columns = "SELECT t.name, c.name, c.type FROM sqlite_master t, pragma_table_info(t.name) c"
    assert sorted(sql(folder, columns)) == sorted(sql(study / "new", columns))


# A cache of one page sends half-done changes to the disk, where only the journal can undo them.
KILLED = """
import os, sys
from pathlib import Path
from qap_runner.store import database
database._MIGRATIONS[database.FORMAT_VERSION].append("UPDATE starts SET trace = zeroblob(100000)")
opened = database.Database(Path(sys.argv[2], "results.sqlite"), writable=True)
opened.connection.execute("PRAGMA cache_size = 1")
opened.connection.set_trace_callback(lambda text: sys.argv[1] in text and os._exit(9))
opened.migrate()
"""


@each_format
@pytest.mark.parametrize("statement", ["ALTER", "user_version", "COMMIT"])
def test_a_kill_during_the_migration_loses_nothing(study, name, number, statement):
    if number == FORMAT_VERSION:
        pytest.skip("this is the newest format")
    folder = study / "outputs" / name
    before = {table: sql(folder, f"SELECT * FROM {table}") for table in ("starts", "rounds")}
    assert subprocess.run([sys.executable, "-c", KILLED, statement, folder]).returncode == 9
    with open_store(folder):
        for table, old in before.items():
            now = sql(folder, f"SELECT * FROM {table}")
            assert [new[: len(row)] for new, row in zip(now, old, strict=True)] == old
