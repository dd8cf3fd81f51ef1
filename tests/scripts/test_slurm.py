"""The batch scripts, through a private Slurm on loopback.

Without Debian's slurmctld, slurmd and slurm-client these tests skip, or fail if DISTPROJ_REQUIRE_SLURM is set.
"""

import csv
import os
import pty
import re
import shlex
import signal
import subprocess
import sys
import termios

import numpy as np
import psutil
import pytest
import scipy.linalg

from exports import triplets
from slurm_cluster import running_cluster, wait_until
from support import ROOT, assert_schur_form, load_result, random_pencil

MANY_SPLITS = ("--leaf-size", 2)  # so that a signal after the first of them finds the job at work


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("slurm")) as cluster:
        yield cluster


class Solve:
    """A pencil in files, and the check of its result."""

    def __init__(self, folder, n):
        self.pencil, self.out = random_pencil(n), folder / "the result"
        files = folder / "A.npy", folder / "B.npy"
        for file, matrix in zip(files, self.pencil, strict=True):
            np.save(file, matrix)
        self.arguments = (*files, "--out", self.out)

    def report(self, job):
        assert job.status() == 0, job.log()
        arrays, report = load_result(self.out)
        assert_schur_form(*self.pencil, *arrays)
        return report


@pytest.mark.parametrize(
    "given, variable, expected",
    [
        ("", "", "schur"),
        ("spectrum", "", "spectrum"),
        ("A 'the B'", "", "schur A 'the B'"),
        ("spectrum A --region lhp", "", "spectrum A --region lhp"),
        ("schur A --out spectrum", "spectrum", "schur A --out spectrum"),
        ("A --region lhp", "", "subspace A --region lhp"),
        ("A --region lhp", "spectrum", "spectrum A --region lhp"),
        ("A --region lhp --count=3", "", "spectrum A --region lhp --count=3"),
        ("--polynomial K C M", "", "spectrum --polynomial K C M"),
        ("subspace B", "", "schur subspace B"),  # there is a file of that name
    ],
)
def test_the_choice_of_command(tmp_path, given, variable, expected):
    """This needs no Slurm: the launcher only prints what it would start."""
    (tmp_path / "slurm").symlink_to(ROOT / "slurm")
    (tmp_path / "subspace").touch()
    (tmp_path / "spectrum").mkdir()  # as an earlier result would be
    env = {"PATH": os.environ["PATH"], "SLURM_NTASKS": "2", "DISTPROJ_COMMAND": variable}
    env["DISTPROJ_LAUNCHER"] = r"printf %s\n"
    script = ["bash", "slurm/solve.sbatch", *shlex.split(given)]
    started = subprocess.check_output(script, env=env, cwd=tmp_path, text=True, timeout=60)
    assert started.splitlines() == shlex.split(f"-n 2 python -m distproj.{expected}")


@pytest.mark.slow
def test_the_manuals_example_gives_the_lowest_modes(cluster, tmp_path, monkeypatch):
    n, page = 80, (ROOT / "docs/slurm.md").read_text("utf-8")
    neighbours = np.eye(n, k=1) + np.eye(n, k=-1)
    K, M = 1e9 * (2 * np.eye(n) - neighbours), 4 * np.eye(n) + neighbours
    for suffix, matrix in (("sti", K), ("mas", M)):
        (tmp_path / f"job.{suffix}").write_text(triplets(np.triu(matrix)))
    (tmp_path / "job.dof").write_text("".join(f"{node + 2}.1\n" for node in range(n)))
    (tmp_path / "slurm").symlink_to(ROOT / "slurm")
    commands, reading = (re.search(rf"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("sh", "py"))
    commands = commands.replace("--ntasks=32", "--ntasks=2 --wait")
    assert "memory a rank" in cluster.run("bash", "-ec", commands, cwd=tmp_path)

    monkeypatch.chdir(tmp_path)
    exec(reading, found := {})
    cosines = np.cos(np.pi * np.arange(1, 11) / (n + 1))
    np.testing.assert_allclose(found["hertz"], np.sqrt(1e9 * (1 - cosines) / (2 + cosines)) / (2 * np.pi), rtol=1e-11)
    np.testing.assert_allclose(found["shapes"].T @ M @ found["shapes"], np.eye(10), atol=1e-12)
    assert found["rows"].tolist() == [[node + 2, 1] for node in range(n)]


def signal_at_work(job):
    job.wait_for(lambda: "] split " in job.log())
    job.warn()


@pytest.mark.slow
def test_solve_ignores_the_warning_when_it_has_no_checkpoint(cluster, tmp_path):
    solve = Solve(tmp_path, 200)
    job = cluster.submit("--ntasks=2", "slurm/solve.sbatch", *solve.arguments, *MANY_SPLITS)
    signal_at_work(job)
    report = solve.report(job)
    assert report["ranks"] == report["splits"][0]["ranks"] == 2
    assert [rank["threads"] for rank in report["per_rank"]] == [1, 1]
    assert job["Restarts"] == "0"


@pytest.mark.slow
def test_a_region_selects_the_subspace_command(cluster, tmp_path):
    solve = Solve(tmp_path, 40)
    job = cluster.submit("--ntasks=2", "slurm/solve.sbatch", *solve.arguments, "--region=iuc")
    assert job.status() == 0, job.log()
    inside = (abs(scipy.linalg.eigvals(*solve.pencil)) < 1).sum()
    assert np.load(solve.out / "right.npy").shape == (40, inside)


@pytest.mark.slow
def test_the_spectrum_command_can_be_selected(cluster, tmp_path):
    solve, env = Solve(tmp_path, 40), {"DISTPROJ_COMMAND": "spectrum"}
    job = cluster.submit("--ntasks=2", "slurm/solve.sbatch", *solve.arguments, "--region=iuc", env=env)
    assert job.status() == 0, job.log()
    assert len(np.load(solve.out / "errors.npy")) == (abs(scipy.linalg.eigvals(*solve.pencil)) < 1).sum()


@pytest.mark.slow
def test_launch_in_which_every_task_is_alone_stops_with_the_remedy(cluster, tmp_path):
    require_pmi2(cluster)  # Open MPI ends such a launch itself, with its own remedy, before we can
    solve, env = Solve(tmp_path, 8), {"DISTPROJ_LAUNCHER": "srun --mpi=none"}
    arguments = (ROOT / "slurm/solve.sbatch", *solve.arguments, "--checkpoint", "saved")
    job = cluster.submit("--ntasks=3", *arguments, env=env, cwd=tmp_path)  # and from outside the checkout
    assert job.status() == 2, job.log()
    assert job.log().count("each believes that it is alone") == 1
    assert "--mpi=pmi2" in job.log()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["A.npy", "B.npy"]


def require_pmi2(cluster):
    if "MPICH" not in cluster.run(sys.executable, "-m", "mpi4py", "--mpi-lib-version"):
        pytest.skip("only MPICH is known to speak PMI-2")


@pytest.mark.slow
def test_a_killed_rank_ends_the_job_which_can_be_requeued(cluster, tmp_path):
    require_pmi2(cluster)
    solve = Solve(tmp_path, 400)
    arguments = ("slurm/solve.sbatch", *solve.arguments, *MANY_SPLITS)
    job = cluster.submit("--ntasks=2", *arguments, env={"DISTPROJ_LAUNCHER": "srun --mpi=pmi2"})
    job.wait_for(lambda: "] solving " in job.log())
    processes = psutil.process_iter(["cmdline"])
    ranks = [p for p in processes if str(solve.out) in (words := p.info["cmdline"] or []) and words[1] == "-m"]
    assert len(ranks) == 2
    ranks[1].send_signal(signal.SIGKILL)
    assert job.status() > 128, job.log()
    assert "Terminating StepId" in job.log()

    cluster.run("scontrol", "requeue", job.number)
    wait_until(lambda: job["JobState"] == "PENDING", job.log)
    job.start_now()
    assert solve.report(job)["ranks"] == 2


@pytest.mark.slow
@pytest.mark.parametrize("mpi", ["none", "pmi2"])
def test_commands_in_an_interactive_shell(cluster, tmp_path, mpi):
    require_pmi2(cluster)
    command = f"{sys.executable} -m distproj.schur --gallery random:8"
    lines = [
        f"{command} --estimate >estimate",
        f"{command} --out alone",
        f"srun --overlap -n 2 --mpi=pmi2 {command} --out together </dev/null",
        f"srun --overlap -n 2 --mpi=none env -u PMI_RANK -u PMI_FD {command} --out never 2>refusal </dev/null",
    ]
    keyboard, terminal = pty.openpty()
    with os.fdopen(keyboard, "wb", buffering=0) as keys, os.fdopen(terminal) as screen:
        start = ["srun", "-n", "3", f"--mpi={mpi}", "--pty", "bash", "--norc"]
        options = {"stdin": screen, "stdout": screen, "stderr": screen}
        with subprocess.Popen(start, **options, env=cluster.env | {"HISTFILE": ""}, cwd=tmp_path) as shell:
            try:
                (tmp_path / "lines").write_text("\n".join([*lines, "exit\n"]))
                wait_until(lambda: not termios.tcgetattr(screen)[3] & termios.ICANON, lambda: "no terminal", 60)
                keys.write(b"source lines >log 2>&1\n")
                shell.wait(120)
            finally:
                shell.terminate()
    assert "memory a rank" in (tmp_path / "estimate").read_text()
    assert [load_result(tmp_path / name)[1]["ranks"] for name in ("alone", "together")] == [1, 2]
    assert "each believes that it is alone" in (tmp_path / "refusal").read_text()
    assert not (tmp_path / "never").exists()


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["mpirun", "srun --mpi=pmi2"])
def test_warning_saves_and_requeues(cluster, tmp_path, launcher):
    if "pmi2" in launcher:
        require_pmi2(cluster)
    solve = Solve(tmp_path, 200)
    arguments = ("slurm/solve.sbatch", *solve.arguments, *MANY_SPLITS, "--checkpoint", tmp_path / "saved")
    job = cluster.submit("--ntasks=2", *arguments, env={"DISTPROJ_LAUNCHER": launcher})
    signal_at_work(job)
    job.wait_for(lambda: job["JobState"] == "PENDING")
    assert "stopped by SIGUSR1" in job.log()
    assert not (solve.out / "report.json").exists()

    job.start_now()
    assert solve.report(job)["ranks"] == 2
    assert job["Restarts"] == "1"
    assert job.log().count("] split 200 into") == 1


@pytest.mark.slow
def test_requeueing_has_a_limit(cluster, tmp_path):
    arguments = ("slurm/solve.sbatch", *Solve(tmp_path, 200).arguments, *MANY_SPLITS, f"--checkpoint={tmp_path}/saved")
    job = cluster.submit("--ntasks=1", *arguments, env={"DISTPROJ_MAX_REQUEUES": "0"})
    signal_at_work(job)
    assert job.status() == 75, job.log()
    assert "not requeued again" in job.log()


@pytest.mark.slow
def test_cancelled_job_is_not_requeued(cluster, tmp_path):
    arguments = (
        "slurm/solve.sbatch",
        *Solve(tmp_path, 200).arguments,
        *MANY_SPLITS,
        "--checkpoint",
        tmp_path / "saved",
    )
    job = cluster.submit("--ntasks=1", *arguments)
    job.wait_for(lambda: "] split " in job.log())
    cluster.run("scancel", job.number)
    job.status()
    assert (job["JobState"], job["Restarts"]) == ("CANCELLED", "0")
    assert "requeue" not in job.log()


@pytest.mark.slow
def test_dask_solves_on_a_private_cluster(cluster, tmp_path):
    solve = Solve(tmp_path, 120)
    job = cluster.submit("--ntasks=2", ROOT / "slurm/dask.sbatch", "schur", *solve.arguments, cwd=tmp_path)
    assert solve.report(job)["splits"]
    assert re.search(r"2 Dask worker\(s\) at tls://127\.0\.0\.1:\d+", job.log())
    assert not list(tmp_path.glob(".distproj*"))  # the key is gone
    assert "srun: error" not in job.log()  # the workers left in good order


@pytest.mark.slow
def test_dask_job_ends_its_cluster_and_requeues(cluster, tmp_path):
    solve = Solve(tmp_path, 300)
    arguments = (ROOT / "slurm/dask.sbatch", *solve.arguments, *MANY_SPLITS, "--checkpoint", "saved")
    job = cluster.submit("--ntasks=2", *arguments, cwd=tmp_path)
    signal_at_work(job)
    job.wait_for(lambda: job["JobState"] == "PENDING")
    job.start_now()
    assert solve.report(job)["checkpoint"]["resumed_splits"]
    assert not list(tmp_path.glob(".distproj*"))
    assert "srun: error" not in job.log() and "Traceback" not in job.log()


def runs_in(folder):
    with (folder / "results.csv").open() as file:
        return [(int(row["n"]), int(row["ranks"])) for row in csv.DictReader(file)]


@pytest.mark.slow
def test_sweeps(cluster, tmp_path):
    strong = cluster.submit("--ntasks=2", "slurm/strong.sbatch", "--orders", 40, "--out", tmp_path / "strong")
    weak = cluster.submit("--ntasks=2", ROOT / "slurm/weak.sbatch", "--orders", 40, cwd=tmp_path)
    queue = ("--orders", 40, "--ranks", 2, "--sbatch=--time=10", "--out", tmp_path / "queued")
    cluster.run(sys.executable, ROOT / "scripts/scaling.py", "strong", *queue, cwd=tmp_path)
    for job in (strong, weak):
        assert job.status() == 0, job.log()
    assert runs_in(tmp_path / "strong") == [(40, 1), (40, 2)]
    assert runs_in(tmp_path / "queued") == [(40, 2)]
    assert runs_in(tmp_path / f"scaling-{weak.number}") == [(40, 1), (57, 2)]
