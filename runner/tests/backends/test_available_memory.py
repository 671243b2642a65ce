"""The memory left to a job is that of its cgroup, as the kernel's files tell it."""

from types import SimpleNamespace

import pytest

from qap_runner.backends import available_memory as memory

UNLIMITED_1 = 9223372036854771712


@pytest.fixture
def machine(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=10**6))

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n".replace("HERE", str(tmp_path)))
        return memory.available_memory()

    return write


def test_a_slurm_job_under_cgroup_2_has_its_limit_some_levels_up(machine):
    files = {
        "cgroup": "0::/job_7/step_batch/task_0",
        "mountinfo": "30 23 0:26 / HERE/fs rw shared:4 - cgroup2 cgroup2 rw",
        "fs/job_7/step_batch/task_0/memory.max": "max",
        "fs/job_7/memory.max": 4000,
        "fs/job_7/memory.current": 1500,
        "fs/job_7/memory.stat": "anon 1000\nfile 500\nactive_file 200\ninactive_file 300",
    }
    assert machine(files) == 3000
    assert machine({"fs/job_7/memory.max": 10**9}) == 10**6


def test_a_container_under_cgroup_1_sees_its_own_group_as_the_root(machine):
    files = {
        "cgroup": "5:cpu:/other\n4:memory:/docker/abc\n0::/",
        "mountinfo": "40 36 0:36 /docker/abc HERE/memory ro - cgroup cgroup rw,memory",
        "memory/memory.limit_in_bytes": 2000,
        "memory/memory.usage_in_bytes": 900,
        "memory/memory.stat": "inactive_file 1\ntotal_inactive_file 100",
    }
    assert machine(files) == 1200
    assert machine({"memory/memory.limit_in_bytes": UNLIMITED_1}) == 10**6


def test_without_cgroups_it_is_the_hosts(machine):
    assert machine({}) == 10**6
