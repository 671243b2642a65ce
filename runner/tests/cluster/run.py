"""`make cluster-test`: follow the cluster guide on a head and two workers, and lose one midway."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
from pathlib import Path

import yaml

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from cluster.machines import ADDRESSES, HOME, KEY, Machine, build_network, shell
from driver import rows
from lab import read_trials, wait_for, write_random_instance
from sealed import is_sealed, obstacle, sealed_command
from steps import expect, step

CHECKOUT = Path(__file__).resolve().parents[3]
PROGRAMS = ("sshd", "ssh", "ssh-keygen", "rsync", "tmux", "ip", "unshare", "uptime", "hostname")
TRIALS = 300
SWEEP = f"""\
instances: plant.dat
heuristics: [robust_tabu, {{name: "paced.py:Paced", label: paced, params: {{samples: 7}}}}]
trials: {TRIALS}
budget: {{iterations: 300}}
kill_after: 1h
"""
LOGS = "tail -n 30 ~/sweep.log /tmp/ray/session_latest/logs/monitor.{log,out,err}"


class Laptop:
    """The user's side: the shipped file with this network's addresses, and the commands."""

    def __init__(self, scratch):
        self.folder = scratch / "laptop"
        (self.folder / "study").mkdir(parents=True)
        config = yaml.safe_load((CHECKOUT / "configs/cluster/hosts.yaml").read_text())
        head, *workers = ADDRESSES.values()
        config["provider"].update(head_ip=head, worker_ips=workers)
        config["auth"].update(ssh_user="root", ssh_private_key=str(KEY))
        self.config = self.folder / "hosts.yaml"
        self.config.write_text(yaml.safe_dump(config))
        write_random_instance(self.folder / "study/plant.dat", 25)
        (self.folder / "study/sweep.yaml").write_text(SWEEP)
        shutil.copy(Path(__file__).with_name("paced.py"), self.folder / "study")

    def run(self, program, *arguments):
        result = subprocess.run(
            [Path(sysconfig.get_path("scripts"), program), *arguments],
            cwd=CHECKOUT,
            env={"PATH": os.environ["PATH"], "HOME": HOME, "TMPDIR": self.folder, "TERM": "xterm"}
            | {"RAY_USAGE_STATS_ENABLED": "0"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=900,
        )
        expect(result.returncode == 0, f"{program} {arguments[0]} failed:\n{result.stdout[-5000:]}")
        return result.stdout

    def ray(self, command, *arguments):
        return self.run("ray", command, self.config, *arguments)


def ray_up(laptop, machines):
    laptop.ray("up", "--yes")
    step("the head is up")
    count = "import ray; ray.init('auto'); print(sum(node['Alive'] for node in ray.nodes()))"
    wait_for("Ray on the workers", lambda: all("raylet" in m.programs() for m in machines), 600)
    command = f'~/.qap/head/bin/python -c "{count}"'
    wait_for("three nodes", lambda: machines[0].ssh(command).stdout.split()[-1:] == ["3"], 180)
    step("three nodes are up")


def check_isolation(machines):
    for machine in machines:
        routes = machine.ssh("ip route").stdout
        expect(machine.address in routes and "default" not in routes, f"a way out: {routes}")
        where = machine.ssh(f"~/.qap/{machine.name}/bin/pip show qap-runner").stdout
        expect(f"Location: {HOME}/.qap/{machine.name}/" in where, f"not installed: {where}")
    stranger = machines[1].ssh(
        f"RAY_AUTH_TOKEN=wrong timeout 120 ray status --address {ADDRESSES['head']}:6379"
    )
    said = stranger.stdout + stranger.stderr
    expect(stranger.returncode and "token" in said, f"a wrong token was let in:\n{said}")
    step("each node has its own install and no route out, and a wrong token is refused")


def sweep_and_lose_a_worker(laptop, machines):
    head, _, victim = machines
    for machine in machines:
        (machine.home / "slow").touch()
    laptop.ray("rsync-up", f"{laptop.folder}/study/", "~/study/")
    command = "qap run ~/study/sweep.yaml --backend ray --output ~/out > ~/sweep.log 2>&1"
    laptop.ray("exec", "--tmux", f"{command}; echo $? > ~/status")
    status = head.home / "status"

    def all_have_worked():
        expect(not status.exists(), "the sweep ended early")
        tallies = [machine.home / "finished" for machine in machines]
        return all(tally.exists() and tally.stat().st_size > 4 for tally in tallies)

    wait_for("starts on every node", all_have_worked, 600)
    expect("sweep: running" in laptop.ray("exec", "qap status ~/out"), "qap status sees no run")
    step("the sweep runs detached, on all three nodes")
    (victim.home / "trap").touch()
    wait_for(f"a start on {victim.name}", (victim.home / "trapped").exists, 120)
    victim.pull_the_plug()
    step(f"{victim.name} lost its power in the middle of a start")
    for machine in machines:
        (machine.home / "slow").unlink()
    wait_for("the end of the sweep", lambda: status.exists() and status.read_text(), 600)
    log = (head.home / "sweep.log").read_text()
    step(f"the sweep has ended:\n{log}")
    expect(status.read_text().strip() == "0", f"exit status {status.read_text()}")
    expect("joined the cluster" in log and "on 3 nodes" in log, "it did not say what it joined")
    expect(f"{victim.name} ({victim.address}) left" in log, "it did not name the lost node")
    expect("(raylet)" not in log, "Ray's own messages are among the results")
    laptop.ray("rsync-down", "~/out/", f"{laptop.folder}/cluster/")


def compare_with_serial(laptop):
    config, output = laptop.folder / "study/sweep.yaml", laptop.folder / "serial"
    laptop.run("qap", "run", config, "--backend", "serial", "--output", output, "--no-report")
    cluster, serial = read_trials(laptop.folder / "cluster"), read_trials(output)
    expect(len(serial) == 2 * TRIALS, f"{len(serial)} trials")
    expect(cluster == serial, "the cluster's trials differ from those of a serial run")
    hosts = {row["host"] for row in rows(laptop.folder / "cluster", "starts")}
    expect(hosts == set(ADDRESSES), f"starts ran on {hosts}")
    step(f"all {len(serial)} trials equal those of a serial run, and all three nodes took part")


def ray_down(laptop, machines):
    laptop.ray("down", "--yes")
    # Workers are not told. They give up after a minute without the head.
    daemons = {"raylet", "gcs_server"}
    wait_for("Ray to stop", lambda: not any(daemons & m.programs() for m in machines), 240)
    step("Ray has stopped on every node")


def follow_the_guide(scratch):
    build_network(scratch)
    machines = [Machine(name, scratch, CHECKOUT) for name in ADDRESSES]
    laptop = Laptop(scratch)
    step("three machines answer over SSH")
    try:
        ray_up(laptop, machines)
        check_isolation(machines)
        sweep_and_lose_a_worker(laptop, machines)
        machines[2].boot()
        compare_with_serial(laptop)
        wait_for("the worker's return", lambda: "raylet" in machines[2].programs(), 600)
        step(f"{machines[2].name} has rebooted, and the head has started Ray on it again")
        ray_down(laptop, machines)
    except BaseException:
        print(machines[0].ssh(LOGS).stdout, flush=True)
        raise
    step("passed")


def main():
    if is_sealed():
        return follow_the_guide(Path(sys.argv[1]))
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    if missing := [program for program in PROGRAMS if shutil.which(program) is None]:
        packages = "openssh-server openssh-client rsync tmux iproute2 procps"
        return f"{', '.join(missing)} not found. On Debian: apt-get install {packages}"
    if reason := obstacle():
        return f"the cluster test needs Ray, and root to make namespaces: {reason}"
    with tempfile.TemporaryDirectory(prefix="qap-cluster-") as scratch:
        # The nodes have no network, and need these to build the package.
        tools = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["build-system"]["requires"]
        shell(sys.executable, "-m", "pip", "download", "--dest", f"{scratch}/wheels", *tools)
        return subprocess.run(sealed_command([sys.executable, __file__, scratch])).returncode


if __name__ == "__main__":
    sys.exit(main())
