"""`make slurm-test`: follow docs/guides/slurm.md on a one-node Slurm, and cut one task off."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from driver import QAP, outcome, rows, sql
from lab import wait_for, write_random_instance
from qap_runner.store import slurm_client
from sealed import is_sealed, sealed_command
from steps import expect, step

PROGRAMS = ("slurmctld", "slurmd", "sbatch", "squeue", "scontrol", "sinfo", "ip", "unshare")
ADDRESS = "10.77.0.1"
# The node claims more cores than a task asks for, each with two threads, and Slurm binds none.
SLURM = """\
ClusterName=test
SlurmctldHost={host}({address})
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
MaxArraySize=10
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MailProg=/bin/true
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
NodeName={host} NodeAddr={address} Sockets=1 CoresPerSocket=4 ThreadsPerCore=2
PartitionName=short Nodes=ALL State=UP
"""
SWEEP = """\
name: "a study; $(touch hacked)"
instances: plant.dat
heuristics:
  - {name: "gated.py:Gated", label: "it's `gated`"}
  - {name: robust_tabu, label: race, strategy: racing, starts: 3}
trials: 2
budget: {iterations: 300}
"""
OUTPUT = Path("out %j 'x' $HOME")
CONFIG = "my sweep.yaml", "--set", "trials=12"
SUBMIT = (
    "submit",
    *CONFIG,
    "--output",
    OUTPUT,
    "--partition",
    "short",
    "--time",
    "5",
    "--tasks",
    "3",
)


def call(*command, status=0):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, timeout=600)
    said = done.stdout + done.stderr
    expect(done.returncode == status, f"{command} ended with {done.returncode}:\n{said}")
    return said


def start_slurm(folder):
    # Slurm's name lookups fail on a machine whose only address is the loopback one.
    call("ip", "link", "add", "slurm", "type", "bridge")
    call("ip", "address", "add", f"{ADDRESS}/24", "dev", "slurm")
    call("ip", "link", "set", "slurm", "up")
    expect("default" not in call("ip", "route"), "there is a way out")
    (folder / "spool").mkdir(parents=True)
    host = socket.gethostname().partition(".")[0]
    (folder / "slurm.conf").write_text(SLURM.format(host=host, address=ADDRESS, folder=folder))
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    call("slurmctld")
    call("slurmd")
    wait_for("an idle node", lambda: "idle" in call("sinfo", "--noheader"), 60)
    step("Slurm is up")


def queue(*options):
    return call("squeue", "--noheader", "--array", *options).split()


def workers_of(task):
    path = Path(f"task-{task}")
    return path.read_text().split() if path.exists() else []


def stored():
    query = "SELECT setting, trial, start, finished_at FROM starts WHERE error IS NULL"
    return set(sql(OUTPUT.absolute(), query))


def has_ended(job, restart):
    slurm_client._seen_running.clear()
    return slurm_client.has_ended("test", job, restart, os.getuid())


def submit_and_cut_a_task_off():
    Path("gate").touch()
    step(call(*QAP, *SUBMIT, "--", "--export=PATH,HOME,SLURM_CONF"))
    wait_for("task 1 to stand still", lambda: len(workers_of(1)) > 2)
    hiding = "env", "SQUEUE_PARTITION=other", "SQUEUE_STATES=F"
    expect("scancel" in call(*hiding, *QAP, *SUBMIT, status=2), "a second array was let in")
    wait_for("the other tasks", lambda: queue("--states=R", "--format=%K") == ["1"])
    step(status := call(*QAP, "status", OUTPUT))
    states = [line.split()[1] for line in status.splitlines() if line[1:4] == "/3 "]
    expect(states == ["finished", "running", "finished"], "qap status misses the array")
    (job,) = queue("--states=R", "--format=%i")
    (number,) = queue("--states=R", "--format=%A")
    expect(not has_ended(number, 0), "a running task's locks would be cleared")
    call("scontrol", "update", f"JobId={job}", "EndTime=now+1")
    wait_for("the time limit and the merge", lambda: not queue())
    expect(has_ended(number, 0), "an ended task's locks would stay")
    logs = "".join(path.read_text() for path in OUTPUT.glob("slurm/*.log"))
    for text in ("DUE TO TIME LIMIT", "What had finished is stored", "starts are missing"):
        expect(text in logs, f"no log says {text!r}")
    own = rows(OUTPUT, "summary")[0]
    expect((own["trials"], own["failed"]) == ("10", "0"), f"after the cut: {own}")
    expect(all(len(set(workers_of(k))) == 1 for k in range(3)), "a task took more than its core")
    step("task 1 met its time limit, and the merge has what it had finished")


def submit_again_and_compare():
    Path("gate").unlink()
    before = stored()
    step(said := call(*QAP, *SUBMIT))
    expect("in 1 task of" in said, "finished tasks were submitted again")
    wait_for("the second array and its merge", lambda: not queue())
    expect(before < stored(), "a finished start ran again")
    expect(outcome(OUTPUT) == outcome(Path("serial")), "the tables differ from a serial run's")
    expect(len(rows(OUTPUT, "trials")) == 24, "trials are missing")
    expect((OUTPUT / "report.html").exists(), "the merge wrote no report")
    expect(not list(Path().rglob("hacked")), "a name was run as a command")
    expect("Nothing to submit" in call(*QAP, *SUBMIT), "a finished experiment was submitted")
    step("the merged tables equal those of a serial run")


def check_what_is_asked_of_slurm():
    Path("timed.yaml").write_text(
        "instances: plant.dat\nheuristic: greedy\nbudget: {seconds: 0.01}"
    )
    timed = *QAP, "submit", "timed.yaml", "--partition=short", "--time=5", "--set=trials=12"
    said = call(*timed, "--tasks=11", "--compile=no", status=2)
    expect("MaxArraySize limits --tasks: it is 10 here" in said, f"too many tasks gave: {said}")
    step(call(*timed, "--tasks=2", "--cores=2", "--throttle=1", "--compile=job"))
    shown = wait_for(
        "a timed task",
        lambda: [
            job
            for job in call("scontrol", "--oneliner", "show", "job").splitlines()
            if "JobName=timed " in job and "JobState=RUNNING" in job
        ],
    )
    expect(len(shown) == 1 and "ArrayTaskThrottle=1" in shown[0], f"no throttle: {shown}")
    expect(re.search(r"TRES=cpu=4\b|NumCPUs=4\b", shown[0]), f"not two whole cores: {shown}")
    wait_for("the timed array and its merge", lambda: not queue())
    expect(len(rows(Path("outputs/timed"), "trials")) == 12, "timed trials are missing")
    job = call("sbatch", "--parsable", "-p", "short", "--requeue", "--wrap=sleep 99").strip()
    wait_for("a job to requeue", lambda: queue("--states=R"))
    call("scontrol", "requeue", job)
    wait_for("the requeue", lambda: queue("--states=PD"))
    expect(has_ended(job, 0), "a requeued task's locks would stay")
    call("scancel", job)
    step("whole cores, the throttle, the array's limit and a requeue are as expected")


def follow_the_guide(scratch):
    (study := scratch / "my study").mkdir()
    os.chdir(study)
    write_random_instance(study / "plant.dat", 20)
    (study / CONFIG[0]).write_text(SWEEP)
    shutil.copy(Path(__file__).with_name("gated.py"), study)
    try:
        start_slurm(scratch / "slurm")
        call(*QAP, "run", *CONFIG, "--backend", "serial", "--output", "serial", "--no-report")
        submit_and_cut_a_task_off()
        submit_again_and_compare()
        check_what_is_asked_of_slurm()
    except BaseException:
        for log in scratch.rglob("*.log"):
            print(f"--- {log}\n{log.read_text(errors='replace')[-3000:]}", flush=True)
        raise
    step("passed")


def main():
    if is_sealed():
        return follow_the_guide(Path(sys.argv[1]))
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    if missing := [program for program in PROGRAMS if shutil.which(program) is None]:
        return f"{', '.join(missing)} not found. On Debian: apt-get install slurm-wlm iproute2"
    trial = subprocess.run(sealed_command(["true"]), capture_output=True, text=True)
    if trial.returncode:
        return f"the Slurm test needs root, to make namespaces: {trial.stderr.strip()}"
    # Inside a job, or on a cluster, these would steer the test's own Slurm.
    plain = {k: v for k, v in os.environ.items() if not k.startswith(("SLURM", "SBATCH", "SQUEUE"))}
    with tempfile.TemporaryDirectory(prefix="qap-slurm-") as scratch:
        command = sealed_command([sys.executable, Path(__file__).resolve(), scratch])
        return subprocess.run(command, env=plain).returncode


if __name__ == "__main__":
    sys.exit(main())
