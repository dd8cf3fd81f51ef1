"""The commands, as users run them."""

import io
import logging
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg

from distproj import InputError, __version__
from distproj._cli.main import main
from distproj._cli.plot.file import check_plot
from distproj._cli.progress import Progress
from support import assert_eigenvectors, assert_schur_form, launch, load_result, random_pencil, slow

NO_MPI = {"MPI4PY_LIBMPI": "there-is-no-such-library"}


def schur(*arguments, **options):
    return launch("-m", "distproj.schur", *arguments, **options)


def patched(patch, *arguments, **options):
    """The command, after running the statements `patch` on every rank."""
    program = f"from mpi4py.MPI import COMM_WORLD as comm\n{patch}\nfrom distproj._cli.schur import main\nexit(main())"
    return launch("-c", program, *arguments, timeout=60, **options)


def test_files_in_results_out(tmp_path):
    A, B = random_pencil(70)
    scipy.io.mmwrite(tmp_path / "A.mtx", A)
    np.save(tmp_path / "B.npy", B)
    job = schur("A.mtx", "--leaf-size", 20, "B.npy", "--out", "new/result", "--seed", 4, ranks=3, cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    folder = tmp_path / "new" / "result"
    arrays, report = load_result(folder)
    assert_schur_form(A, B, *arrays)
    assert len(list(folder.iterdir())) == 8
    table = np.loadtxt(folder / "eigenvalues.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(table @ [1, 1j], arrays[4] / arrays[5], rtol=1e-14)
    assert (report["n"], report["ranks"], report["seed"], report["splits"][0]["ranks"]) == (70, 3, 4, 3)
    assert all(rank[key] > 0 for rank in report["per_rank"] for key in ("peak_rss_bytes", "flops", "messages"))
    assert job.stdout.count("backward error") == 1
    assert f"{report['backward_error']:.1e}" in job.stdout
    assert "split 70 into" in job.stderr
    assert "\r" not in job.stderr and "\x1b" not in job.stderr


@pytest.mark.slow
def test_no_input_solves_an_example_even_without_mpi(tmp_path):
    job = schur("--out", tmp_path, "--output", "complex", env=NO_MPI)
    assert job.returncode == 0, job.stderr
    assert "No input given" in job.stdout
    arrays, report = load_result(tmp_path)
    assert report["splits"]
    assert arrays[0].dtype == complex


@pytest.mark.slow
def test_help_appears_once_and_needs_no_mpi():
    job = schur("--help", ranks=2, env=NO_MPI)
    assert job.returncode == 0
    assert job.stdout.count("usage:") == 1


def test_a_result_is_replaced_only_by_force_and_only_when_complete(tmp_path):
    assert schur("--gallery", "random:5", "--out", tmp_path).returncode == 0
    refused = schur("--gallery", "random:6", "--out", tmp_path)
    assert refused.returncode == 2 and "--force" in refused.stderr
    disk_full = "import distproj._mpi.file as f\nif comm.rank: f.write_at = lambda *a, w=f.write_at: min(w(*a), 1)"
    failed = patched(disk_full, "--gallery", "random:6", "--out", tmp_path, "--force", ranks=2)
    assert failed.returncode == 2 and failed.stderr.count("the disk is full") == 1
    arrays, report = load_result(tmp_path)
    assert report["n"] == len(arrays[0]) == 5
    assert len(list(tmp_path.iterdir())) == 8
    assert schur("--gallery", "random:6", "--out", tmp_path, "--force").returncode == 0
    assert load_result(tmp_path)[1]["n"] == 6


@pytest.mark.parametrize(
    "arguments, status, message",
    [
        slow("missing.mtx", 2, "Cannot read missing.mtx: No such file"),
        slow("wide.npy", 2, "wide.npy is 2×3"),
        slow("eye.npy nan.npy", 2, "eye.npy is 3×3 but nan.npy is 40×40"),
        ("nan.npy", 2, "nan.npy has a NaN or Inf in row 39, column 2"),
        slow("vast.mtx", 2, "order 9000000 is too large"),
        slow("--gallery random:9000000", 2, "order 9000000 is too large"),
        slow("--gallery nothing:5", 2, "choose from random"),
        slow("eye.npy --gallery random:5", 2, "not both"),
        slow("eye.npy --leaf-size 0", 2, "leaf size must be"),
        slow("eye.npy --out eye.npy/result", 2, "Cannot write to eye.npy/result"),
        ("--gallery random:20 --tol 1e-20", 3, "above the tolerance"),
        slow("eye.npy --sort nowhere", 2, "is not a region"),
        slow("zero.npy zero.npy --sort lhp", 3, "The pencil is singular"),
    ],
)
def test_one_clear_message(tmp_path, arguments, status, message):
    bad = np.ones((40, 40))
    bad[38, 1] = np.inf
    for name, array in {"wide": np.ones((2, 3)), "eye": np.eye(3), "zero": np.zeros((3, 3)), "nan": bad}.items():
        np.save(tmp_path / name, array)
    (tmp_path / "vast.mtx").write_text("%%MatrixMarket matrix coordinate real general\n9000000 9000000 0\n")
    job = schur("--out", "result", *arguments.split(), ranks=2, cwd=tmp_path, timeout=60)
    assert job.returncode == status
    assert job.stderr.count(message) == job.stderr.count("error:") == 1
    assert "Traceback" not in job.stderr
    assert not (tmp_path / "result").exists()


@pytest.mark.parametrize(
    "target, failure, message",
    [
        ("_divide.recursion.solve_leaf", "1 / 0", "ZeroDivisionError"),
        slow("_projectors.squaring.Swap", "bytearray(1 << 60)", "rank 2 ran out of memory"),
        slow("_projectors.squaring.Swap", "os.kill(os.getpid(), 9)", ""),
    ],
)
def test_a_failure_on_one_rank_ends_the_job(target, failure, message):
    patch = f"import os, distproj\nif comm.rank == 2: distproj.{target} = lambda *a, **k: {failure}"
    job = patched(patch, "--gallery", "random:120", ranks=3)
    assert job.returncode != 0
    assert message in job.stderr
    assert "backward error" not in job.stdout


@pytest.mark.slow
def test_tasks_that_each_believe_they_are_alone_write_nothing(tmp_path):
    job = schur("--out", tmp_path / "result", env={"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4"})
    assert job.returncode == 2
    assert "each believes that it is alone" in job.stderr
    assert not list(tmp_path.iterdir())


def test_a_terminal_gets_one_changing_line():
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    screen = Terminal()
    progress = Progress(screen, leader=True)
    for step in (1, 2):
        progress.emit(logging.makeLogRecord({"msg": f"step {step}", "levelno": logging.DEBUG}))
    progress.finish()
    assert screen.getvalue().count("\r") == 3
    assert "step 2" in screen.getvalue() and "\n" not in screen.getvalue()


@pytest.mark.slow
def test_sort_balance_and_eigenvectors(tmp_path):
    G, H = random_pencil(50)
    scales = 2.0 ** np.random.default_rng(0).integers(-12, 12, 50)
    A, B = G * scales, H * scales
    np.save(tmp_path / "A.npy", A)
    np.save(tmp_path / "B.npy", B)
    options = "--sort left:-0.5 --balance --eigenvectors --out result"
    job = schur("A.npy", "B.npy", *options.split(), ranks=2, cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    arrays, report = load_result(tmp_path / "result")
    left, right, VL, VR = (
        np.load(tmp_path / f"result/{name}.npy") for name in ("left_scale", "right_scale", "VL", "VR")
    )
    assert_schur_form(left[:, None] * A * right, left[:, None] * B * right, *arrays)
    assert_eigenvectors(A, B, *arrays[4:], VL, VR)
    assert report["selected"] == (scipy.linalg.eigvals(G, H).real < -0.5).sum()
    assert f"{report['selected']} in left:-0.5" in job.stdout and "balanced" in job.stdout

    assert schur("A.npy", "--out", "result", "--force", cwd=tmp_path).returncode == 0
    assert not (tmp_path / "result" / "VR.npy").exists()


@pytest.mark.parametrize(
    "command, name, signature",
    [
        ("schur --leaf-size 8 --out result", "result/spectrum.PNG", b"\x89PNG"),
        slow("subspace --region lhp --projectors", "new/region.pdf", b"%PDF"),
    ],
)
def test_plot(tmp_path, command, name, signature):
    job = launch("-m", "distproj", *command.split(), "--gallery", "random:24", "--plot", name, ranks=2, cwd=tmp_path)
    assert job.returncode == 0 and "warning" not in job.stderr.lower(), job.stderr
    assert (tmp_path / name).read_bytes().startswith(signature)
    assert job.stdout.count(name) == 1
    assert not list(tmp_path.rglob(".*"))


@pytest.mark.parametrize(
    "name, message",
    [("A.mtx", "must end in"), ("folder.png", "it is a folder"), ("A.mtx/plot.png", "Cannot write to A.mtx/plot.png")],
)
def test_a_bad_place_for_the_plot(tmp_path, monkeypatch, name, message):
    monkeypatch.chdir(tmp_path)
    Path("A.mtx").touch()
    Path("folder.png").mkdir()
    with pytest.raises(InputError, match=message):
        check_plot(Path(name))


@pytest.mark.slow
def test_missing_matplotlib_is_found_before_the_solve(tmp_path, monkeypatch):
    monkeypatch.setenv("OMPI_MCA_orte_execute_quiet", "1")  # Open MPI's own notice of the exit status
    job = patched("import sys; sys.modules['matplotlib'] = None", "--plot", tmp_path / "plot.png", ranks=2)
    assert job.returncode == 2
    assert job.stderr.count("pip install matplotlib") == len(job.stderr.splitlines()) == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_plot_that_fails_loses_nothing(tmp_path):
    (tmp_path / "plot.png").write_text("earlier")
    disk_full = """
from matplotlib.figure import Figure
def savefig(self, path, **options):
    path.write_text("half")
    raise OSError(28, "No space left on device")
Figure.savefig = savefig"""
    job = patched(disk_full, "--gallery", "random:6", "--out", "result", "--plot", "plot.png", "-q", cwd=tmp_path)
    assert job.returncode == 0
    assert "plot.png was not written" in job.stderr and "No space left" in job.stderr
    assert load_result(tmp_path / "result")[1]["n"] == 6
    assert (tmp_path / "plot.png").read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["plot.png", "result"]


@pytest.mark.slow
def test_quiet_leaves_only_warnings(tmp_path):
    np.save(tmp_path / "A.npy", np.diag([1.0, 0]))
    job = schur("A.npy", "A.npy", "--quiet", "--out", "result", ranks=2, cwd=tmp_path)
    assert (job.returncode, job.stdout) == (0, "")
    assert job.stderr.count("distproj: warning: The pencil is singular") == len(job.stderr.splitlines()) == 1
    assert load_result(tmp_path / "result")[1]["singular"]


@pytest.mark.slow
def test_verbose_tells_every_step_and_phase(tmp_path):
    job = schur("--gallery", "random:24", "--verbose", "--out", tmp_path, ranks=2)
    assert job.returncode == 0, job.stderr
    report = load_result(tmp_path)[1]
    assert job.stderr.count(" step ") >= report["splits"][0]["steps"]
    assert all(job.stdout.count(f" {phase}  ") == 1 for phase in report["per_rank"][0]["seconds"])


@pytest.mark.slow
def test_the_console_script(tmp_path):
    script = Path(sys.executable).with_name("distproj")
    job = launch(script, "subspace", "--gallery", "random:10", "--region", "iuc", "--out", tmp_path, ranks=2)
    assert job.returncode == 0, job.stderr
    assert (tmp_path / "right.npy").exists()
    job = launch(script, "A.mtx", "B.mtx", ranks=2)
    assert job.returncode == 2
    assert job.stderr.count("'A.mtx' is not a command") == job.stderr.count("as in: distproj schur A.mtx") == 1


@pytest.mark.parametrize("option, text", [("--help", "usage: python -m distproj ["), slow("--version", __version__)])
def test_the_package_answers_once_and_without_mpi(option, text):
    job = launch("-m", "distproj", option, ranks=2, env=NO_MPI)
    assert job.returncode == 0
    assert job.stdout.count(text) == 1


@pytest.mark.parametrize(
    "started, argv, usage",
    [
        ("bin/distproj", ["schur"], "distproj schur"),
        ("lib/distproj/__main__.py", ["subspace"], "python -m distproj subspace"),
        ("lib/distproj/schur.py", ["schur"], "python -m distproj.schur"),
    ],
)
def test_the_usage_line_names_the_call(monkeypatch, capsys, started, argv, usage):
    monkeypatch.setattr(sys, "argv", [started, *argv, "--help"])
    with pytest.raises(SystemExit):
        main()
    assert capsys.readouterr().out.startswith(f"usage: {usage} [")
