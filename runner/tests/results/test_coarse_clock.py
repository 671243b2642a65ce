"""On Windows the CPU clock ticks every 15.6 ms, so that short starts record 0 s."""

import re
from itertools import count

import pytest

from driver import rows, write_config
from qap_runner.backends import own_start
from qap_runner.execution.progress import Progress

OWN = "class Own:\n    def solve(self, instance, budget, rng): return rng.permutation(instance.n)"
CONFIG = """
instances: a.dat
heuristics: [own.py:Own, {name: own.py:Own, label: two, starts: 2}]
trials: 4
budget: {seconds: 0.001}
backend: serial
"""


@pytest.mark.parametrize("readings_to_a_tick", [5, 10**6])
def test_tables_progress_and_report_survive_starts_of_no_time(
    qap, tmp_path, write_instance, monkeypatch, readings_to_a_tick
):
    readings, lines = count(), []
    monkeypatch.setattr(
        own_start, "_cpu_seconds", lambda: next(readings) // readings_to_a_tick / 64
    )
    monkeypatch.setattr("qap_runner.terminal.progress_bar._Lines._show", record(lines))
    write_instance("a")
    (tmp_path / "own.py").write_text(OWN)
    done = qap("run", write_config(tmp_path, CONFIG), "--output", tmp_path / "out")
    assert done.exit_code == 0
    assert "0.0" in {row["cpu_seconds"] for row in rows(tmp_path / "out", "starts")}
    assert "The CPU clock recorded 0 s" in done.stdout
    assert lines[-1].startswith("8/8 starts")
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert 'id="convergence"' in page
    assert "The CPU clock recorded 0 s" in page
    assert not re.search(r"\b(nan|inf)\b", page + done.stdout + " ".join(lines))


def record(lines):
    return lambda progress: lines.append(Progress.line(progress))
