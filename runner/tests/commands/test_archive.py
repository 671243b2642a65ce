"""An archive repeats its results anywhere, holds nothing else, and runs nothing unasked."""

import hashlib
import json
import shlex
import shutil
import sys
import zipfile
import zlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qap_runner
from driver import outcome, sql
from qap_runner.config.yaml_text import yaml_text
from qap_runner.config.yaml_tree import parse
from qap_runner.formats.scalars import Plain, value_of

SEARCH = """
import os
from pathlib import Path

from helpers.draw import draw

Path(os.environ["IMPORTED"]).touch()


class Search:
    def __init__(self, tag="", extra=0):
        self.extra = extra + len(tag) + int(Path(__file__).with_name("more.txt").read_text())

    def solve(self, instance, budget, rng):
        draws = (draw(rng, instance.n) for _ in range(budget.iterations + self.extra))
        return min(draws, key=instance.cost)
"""
CONFIG = """# A comment.
instances:
  - ../data/*.dat
  - {name: two, flow: ../data/flow.csv, distance: "grid:2x2", maximize: true}
heuristics:
  - {name: ../code/search.py:Search, label: own, params: {tag: "010"}, files: ../code/more.txt}
trials: 2
budget: {iterations: 3}
backend: serial
"""
FILES = {
    "configs/study.yaml": CONFIG,
    "code/search.py": SEARCH,
    "code/helpers/draw.py": "import psutil\ndef draw(rng, n): return rng.permutation(n)",
    "code/more.txt": "2",
    "data/flow.csv": "0,1,2,3\n1,0,5,6\n2,5,0,9\n3,6,9,0\n",
    "data/a.sln": "8\n1 2 3 4 5 6 7 8\n",
}
PRIVATE = {"code/unused.py": "secret = 1", "data/notes.txt": "secret", "configs/.env": "secret"}


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch, write_instance):
    for name, text in (FILES | PRIVATE).items():
        (tmp_path / "project" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "project" / name).write_text(text)
    write_instance("project/data/a", 8)
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setenv("IMPORTED", str(tmp_path / "imported"))
    return tmp_path / "project"


@pytest.fixture
def call(qap):
    def call(*words, status=0):
        quiet = ["--no-report"] if words[0] in ("run", "merge", "tune") else []
        done = qap(*words, *quiet)
        assert done.exit_code == status, done.stderr + done.stdout
        return " ".join((done.stderr + done.stdout).split())

    return call


@pytest.fixture
def repeat(call, tmp_path, project, monkeypatch):
    """Archive a folder, delete the project, and follow the README elsewhere. Gives the names."""

    def repeat(folder="out"):
        expected = outcome(Path(folder))
        repeat.said = call("archive", folder, "--output", tmp_path / "study.zip")
        monkeypatch.chdir(tmp_path)
        shutil.rmtree(project)
        with zipfile.ZipFile("study.zip") as archive:
            archive.extractall("far/away")
            names = archive.namelist()
        monkeypatch.chdir("far/away")
        for line in Path("README.md").read_text().splitlines():
            if line.startswith("qap "):
                assert " 0 starts to run" not in call(*shlex.split(line)[1:])
        assert outcome(Path("repeated")) == outcome(Path("results")) == expected
        return {name for name in names if not name.startswith("results/")}

    return repeat


def run(call, *options, output="out"):
    return call("run", "configs/study.yaml", "--output", output, *options)


def test_an_archive_has_what_ran_and_nothing_else(call, repeat, project):
    run(call, "--set", "trials=3", "--set", "heuristics.0.params.extra=4")
    Path("code/helpers/draw.py").write_text("raise RuntimeError('edited since')")
    Path("data/a.dat").unlink()
    assert repeat() == {*FILES, "data/a.dat", "README.md", "requirements.txt"}
    assert "Not packed" not in repeat.said
    pins = Path("requirements.txt").read_text()
    assert f"psutil=={sys.modules['psutil'].__version__}" in pins and "numba==" in pins
    assert "Of those, by users' own classes: 6" in call("verify", "results", "--run-code")


def test_a_config_that_ran_as_written_keeps_its_comments(call, repeat):
    run(call)
    repeat()
    assert Path("configs/study.yaml").read_text() == CONFIG


def test_absolute_paths_are_brought_inside(call, repeat, project):
    Path("configs/study.yaml").write_text(CONFIG.replace("../", f"{project.as_posix()}/"))
    run(call)
    assert {name.partition("/")[0] for name in repeat()} == {
        *("study.yaml", "external", "README.md", "requirements.txt")
    }
    assert str(project) not in Path("study.yaml").read_text()


def test_a_dict_and_a_class_named_by_its_module(repeat, monkeypatch):
    monkeypatch.chdir("code")
    own = {"name": "search:Search", "files": ["more.txt"], "params": {"tag": "true"}}
    config = {"instances": "../data", "heuristic": own, "budget": {"iterations": 2}}
    qap_runner.run(config, output="out", backend="serial", report=False, quiet=True)
    assert "code/experiment.yaml" in repeat()


def test_shards_seeds_and_other_configs_repeat_through_their_merge(call, repeat):
    for index in range(2):
        run(call, "--shard", f"{index}/2", output=f"a/shards/{index}-of-2")
    run(call, "--set", "seed=4", "--set", "trials=1", output="b")
    run(
        call, "--set", "heuristics.0.label=more", "--set", "heuristics.0.params.extra=1", output="c"
    )
    assert "only shards" in call("archive", "a", "--output", "a.zip", status=2)
    call("merge", "a", "b", "--output", "out")
    call("merge", "c", "--output", "out")
    configs = {name for name in repeat() if name.endswith(".yaml")}
    assert configs == {"part-1/configs/study.yaml", "part-2/configs/study.yaml"}


@pytest.mark.skipif(sys.platform == "win32", reason="it runs a shell script")
def test_a_commands_scripts_are_packed_and_its_interpreter_is_named(call, repeat):
    Path("code/solve.sh").write_text('. ../code/answer.sh\necho "$ANSWER"\n')
    Path("code/answer.sh").write_text("ANSWER='7 6 5 4 3 2 1 0'\n")
    command = "heuristics={name: command, params: {args: [sh, ../code/solve.sh]}}"
    run(call, "--set", command, "--set", "instances=../data/a.dat")
    assert {"code/solve.sh", "code/answer.sh"} < repeat()
    assert "Not packed: A command runs /" in repeat.said


def test_earlier_configs_leave_no_trace(call, write_instance):
    write_instance("project/data/confidential", 9)
    Path("code/more.txt").write_text("1234")
    run(call, "--set", "trials=1")
    Path("data/confidential.dat").unlink()
    Path("code/more.txt").write_text("2")
    run(call)
    assert "3 starts of earlier configs" in call("archive", "out", "--output", "a.zip")
    with zipfile.ZipFile("a.zip") as archive:
        everything = b"".join(map(archive.read, archive.namelist()))
    assert b"confidential" not in everything
    assert hashlib.sha256(b"1234").hexdigest().encode() not in everything


def test_a_large_file_comes_from_the_disk_unless_it_has_changed(call, monkeypatch):
    monkeypatch.setattr("qap_runner.config.snapshot_files.MAX_FILE_BYTES", 100)
    run(call)
    assert "Not packed" not in call("archive", "out", "--output", "a.zip")
    assert zipfile.ZipFile("a.zip").read("data/a.dat") == Path("data/a.dat").read_bytes()
    Path("data/a.dat").write_text("secret")
    assert "Not packed: data/a.dat is not in the store" in call(
        "archive", "out", "--output", "a.zip"
    )
    with zipfile.ZipFile("a.zip") as archive:
        assert "data/a.dat" not in archive.namelist()
        assert b"data/a.dat is not in the store" in archive.read("README.md")


def test_a_released_folder_is_packed_and_told_how_to_gain_its_config(call, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parents[1] / "compatibility/format_2", "old"))
    command = "archive", "outputs/pooled", "--output", "a.zip"
    assert "Not packed: The config, the code" in call(*command)
    assert sql(Path("outputs/pooled").absolute(), "PRAGMA user_version") == [(2,)]
    assert " 0 starts to run" in call("run", "study.yaml", "--output", "outputs/pooled")
    assert "Not packed" not in call(*command)
    assert b"--set seed=1" in zipfile.ZipFile("a.zip").read("README.md")


def test_only_run_code_runs_the_code_of_a_store(call, tmp_path):
    run(call)
    (imported := tmp_path / "imported").unlink()
    shutil.rmtree("code")
    assert "--run-code replays it" in call("verify", "out")
    call("status", "out")
    call("merge", "out", "--output", "copy")
    call("report", "copy", "--no-export")
    call("archive", "copy", "--output", "a.zip")
    qap_runner.load("copy")
    assert not imported.exists()
    assert "iteration count: 4 " in call("verify", "copy", "--run-code")
    assert imported.exists()
    sql(Path("copy").absolute(), "UPDATE starts SET seed = seed + 1")
    assert "the replay differs" in call("verify", "copy", "--run-code", status=1)


def rewrite_record(folder, old, new):
    (record,) = sql(folder, "SELECT value FROM meta WHERE name = 'experiment'")[0]
    assert old in record
    sql(folder, "UPDATE meta SET value = ? WHERE name = 'experiment'", record.replace(old, new))


def test_code_that_is_not_the_results_own_is_found_and_not_run(call, project, tmp_path):
    run(call)
    (tmp_path / "imported").unlink()
    other = SEARCH.encode() + b"# another"
    old, new = (hashlib.sha256(text).hexdigest() for text in (SEARCH.encode(), other))
    sql(project / "out", "UPDATE files SET content = ? WHERE digest = ?", zlib.compress(other), old)
    assert "in it is changed" in call("verify", "out", status=2)
    sql(project / "out", "UPDATE files SET digest = ? WHERE digest = ?", new, old)
    rewrite_record(project / "out", old, new)
    assert "does not have the hash" in call("verify", "out", "--run-code", status=1)
    assert not (tmp_path / "imported").exists()


@pytest.mark.parametrize("path", ["../x", "/x", "a\\..\\..\\x", "C:x"])
def test_a_path_that_leaves_the_folder_is_refused(call, project, path):
    run(call)
    rewrite_record(project / "out", '"data/a.dat"', json.dumps(path))
    assert "outside its folder" in call("archive", "out", "--output", "a.zip", status=2)
    assert not Path("a.zip").exists()


WORDS = st.text(st.characters(exclude_categories=["Cs"]), max_size=8) | st.sampled_from(
    ["010", "true", "null", "~", "", "*.dat", "a: b", "1e3", "#", "- x"]
)
VALUES = st.recursive(
    WORDS | st.none() | st.sampled_from(["010", "-1", "true", "90s", "a.py:B"]).map(Plain),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(VALUES)
def test_a_written_config_reads_back_with_text_as_text(value):
    data = {"key": value}
    assert repr(value_of(parse(yaml_text(data), "written")[0])) == repr(value_of(data))
