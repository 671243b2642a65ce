"""`qap submit` with stand-ins for sbatch and squeue. `make slurm-test` uses the real ones."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from driver import rows, write_config
from qap_runner.commands.slurm.job import limit_seconds
from qap_runner.errors import InputError

CONFIG = "instances: a.dat\nheuristics: own.py:Own\ntrials: 2\nbudget: {seconds: 100}\nbackend: ray"
OWN = "class Own:\n    def solve(self, instance, budget, rng): return rng.permutation(instance.n)"
SBATCH = """
import json, os, pathlib, sys
log = pathlib.Path("calls")
calls = json.loads(log.read_text()) if log.exists() else []
if pathlib.Path(f"refuse{len(calls)}").exists():
    sys.exit(pathlib.Path(f"refuse{len(calls)}").read_text() or "sbatch: error: invalid partition")
assert not {"SBATCH_ARRAY_INX", "SBATCH_WAIT"} & set(os.environ)
log.write_text(json.dumps([*calls, sys.argv[1:]]))
print(f"Welcome!\\n{70 + len(calls)};far")
"""
SQUEUE = """#!/bin/sh
[ -n "$SQUEUE_STATES$SQUEUE_PARTITION$SLURM_CLUSTERS" ] && exit 0
[ -e queue ] && exec cat queue
cat error >&2 || echo 'slurm_load_jobs error: Invalid job id specified' >&2
exit 1
"""
FOLDER = Path("o 100% $(touch x)")


@pytest.fixture
def submit(qap, tmp_path, monkeypatch, write_instance):
    if sys.platform == "win32":
        pytest.skip("Slurm's commands are for Unix")
    monkeypatch.chdir(tmp_path)
    write_instance("a")
    write_config(tmp_path, CONFIG)
    Path("own.py").write_text(OWN)
    scripts = {"sbatch": f"#!{sys.executable}{SBATCH}", "squeue": SQUEUE}
    for name, text in (scripts | {"scontrol": "#!/bin/sh\necho 'MaxArraySize    = 3'"}).items():
        Path(name).write_text(text)
        Path(name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def submit(*options, status=0):
        usual = "--tasks", 4, "--time", "1h", "--output", FOLDER
        done = qap("submit", "demo.yaml", *usual, *options)
        assert done.exit_code == status, done.stderr
        return done.stdout + done.stderr

    return submit


def calls():
    return json.loads(Path("calls").read_text())


def test_the_array_has_the_shards_with_work_and_its_script_keeps_text_as_text(submit, qap):
    label = "heuristics=[{name: 'own.py:Own', label: \"it's $(touch x)\"}]"
    submit("--cores", 3, "--partition", "p", "--set", label, "--", "--mem=1G")
    array, merge = calls()
    assert {"--array=0-1", "--cpus-per-task=3", "--time=60", "--partition=p"} <= set(array)
    assert {"--dependency=afterany:70", "--cpus-per-task=1", "--mem=1G"} <= set(merge)
    assert f"--output={Path.cwd()}/o 100%% $(touch x)/slurm/%A_%a.log" in array
    task = {"SLURM_ARRAY_TASK_ID": "1", "SLURM_CPUS_PER_TASK": "1"}
    subprocess.run(["sh", array[-1]], env=os.environ | task, cwd="/", check=True)
    (row,) = rows(FOLDER / "shards/1-of-4", "trials")
    assert (row["heuristic"], Path("x").exists()) == ("it's $(touch x)", False)
    Path("queue").write_text("CLUSTER: far\n70 0 PENDING\n71 N/A PENDING\n")
    said = " ".join(qap("status", FOLDER).stdout.split())
    assert "0/4 pending - - 1/4 finished 1 0" in said
    assert "scancel --clusters=far 70 71" in submit(status=2)
    Path("queue").unlink()
    submit("--set", label)
    assert "--array=0" in calls()[2]


def test_what_slurm_refuses_is_told(submit):
    Path("refuse0").touch()
    assert "invalid partition" in submit(status=2)
    Path("refuse0").rename("refuse1")
    assert "The array is submitted, as job 70" in submit(status=2)
    Path("error").write_text("Unable to contact slurm controller")
    assert "its state is unknown (Unable to contact" in submit(status=2)
    assert len(calls()) == 1


def test_a_start_that_no_task_could_finish_is_refused(submit):
    assert "runs for 1 min 40 s before it stores anything" in submit("--time", "1", status=2)
    assert not FOLDER.exists()


def test_a_dry_run_shows_the_jobs_and_writes_nothing(submit):
    assert "--array=0-3" in submit("--dry-run")
    assert (FOLDER.exists(), Path("calls").exists()) == (False, False)


def test_times_are_read_as_slurm_reads_them():
    minutes = {"90": 90, "5:30": 6, "2:00:00": 120, "1-2": 1560, "1-2:03": 1563, "4h": 240}
    assert {text: limit_seconds(text) / 60 for text in minutes} == minutes
    for text in ("0", "soon", "1:2:3:4", ""):
        with pytest.raises(InputError, match="--time"):
            limit_seconds(text)


def test_timed_tasks_ask_for_whole_cores_unless_the_user_says_otherwise(submit):
    submit("--", "--hint=multithread")
    submit("--set", "budget={iterations: 5}")
    timed, _, counted, _ = calls()
    assert timed.index("--hint=nomultithread") < timed.index("--hint=multithread")
    assert not [word for word in counted if "hint" in word]


def test_the_array_is_throttled_and_the_merge_is_one_job_on_its_cluster(submit, monkeypatch):
    monkeypatch.setenv("SBATCH_ARRAY_INX", "0-9")
    monkeypatch.setenv("SBATCH_WAIT", "1")
    submit("--throttle", 1, "--", "--clusters=near,far")
    array, merge = calls()
    assert [word for word in array + merge if "--array" in word] == ["--array=0-1%1"]
    assert [word for word in merge if "--clusters" in word][-1] == "--clusters=far"


@pytest.mark.parametrize(
    ("word", "name"),
    [
        *[(word, "array") for word in ("--array=0-49%10", "--arr=1", "-a0-3", "-va0-3")],
        *[("--quiet", "quiet"), ("-Q", "quiet"), ("-W", "wait"), ("--test-only", "test-only")],
    ],
)
def test_options_that_break_the_scheme_are_refused(submit, word, name):
    assert f"sbatch's --{name} cannot be passed on" in submit("--", word, status=2)
    assert not Path("calls").exists()


def test_options_that_only_look_like_those_pass(submit):
    words = "--wait-all-nodes=1", "-Aalab", "-qQuick", "--account=array", "--qos=high", "-v"
    submit("--", *words)
    assert set(words) < set(calls()[0])


@pytest.mark.parametrize("variable", ["SQUEUE_STATES", "SQUEUE_PARTITION", "SLURM_CLUSTERS"])
def test_inherited_variables_hide_no_pending_array(submit, monkeypatch, variable):
    submit()
    Path("queue").write_text("70 0 PENDING\n")
    monkeypatch.setenv(variable, "other")
    assert "1 of its tasks in the queue" in submit(status=2)


def test_too_many_tasks_name_slurms_limit(submit):
    Path("refuse0").write_text("Batch job submission failed: Invalid job array specification")
    assert "MaxArraySize limits --tasks: it is 3 here" in submit(status=2)


def test_the_searches_are_compiled_before_the_array_here_or_in_a_job(submit, monkeypatch):
    prepared = []

    def prepare(self, instance):
        prepared.append((instance.n, Path("calls").exists()))

    monkeypatch.setattr("qap_heuristics.greedy.Greedy.prepare", prepare)
    submit("--set", "heuristics=greedy")
    submit("--set", "heuristics=greedy", "--compile", "job")
    assert prepared == [(12, False)]
    first, array, merge = calls()[2:]
    assert " compile " in Path(first[-1]).read_text()
    assert ("--dependency=afterany:72" in array, "--dependency=afterany:73" in merge) == (
        True,
        True,
    )
    Path("queue").write_text("73 0 PENDING\n")
    assert "scancel --clusters=far 72 73 74" in submit(status=2)
