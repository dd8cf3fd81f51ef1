"""From a finite-element program's files to a result, by the command."""

import re
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from distproj._cli.main import main
from exports import abaqus, label, triplets

K = 2 * np.eye(6) - np.eye(6, k=1) - np.eye(6, k=-1)
M = np.diag([1.0, 2, 3, 4, 5, 6])


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("K.mtx").write_text(abaqus(np.tril(K)))
    Path("M.mtx").write_text(abaqus(M))
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_the_labels_are_kept_until_the_result_is_replaced(command):
    assert command("spectrum K.mtx M.mtx --eigenvectors --out modes")[0] == 0
    assert np.load("modes/row_labels.npy").tolist() == [list(label(i)) for i in range(6)]
    assert Path("modes/row_labels.csv").read_text().startswith("node,dof\n2,1\n2,2\n")
    assert command("schur --gallery springs:4 --out modes --force")[0] == 0
    assert not list(Path("modes").glob("row_labels*"))


def test_the_warning_on_one_triangle_leads_to_the_right_answer(command):
    Path("K.txt").write_text("row,col,value\n" + triplets(np.tril(K)))
    status, _, warnings = command("spectrum K.txt -q")
    assert status == 0 and "warning: K.txt: only one triangle" in warnings and "--symmetric" in warnings
    assert command("spectrum K.txt --symmetric -q --out result") == (0, "", "")
    assert_allclose(np.sort(np.load("result/eigenvalues.npy").real), scipy.linalg.eigvalsh(K), rtol=1e-13)


@pytest.mark.parametrize(
    "line, remedy",
    [
        ("spectrum K.mtx --region rhp --region iuc", "--region was given twice, as rhp and iuc"),
        ("subspace K.mtx --region rhp --region iuc", "Give one"),
        ("schur K.mtx --sort rhp --sort iuc", "--sort was given twice"),
        ("schur K.mtx --count 3", "Only the spectrum command takes --count"),
        ("spectrum K.mtx --out result.mat", "Use --out result\n"),
        ("spectrum K.mtx --out result.png", "use --plot result.png"),
    ],
)
def test_refused_with_the_remedy(command, line, remedy):
    status, _, error = command(line)
    assert status == 2 and remedy in error
    assert not list(Path().glob("result*"))


def test_a_folder_may_have_a_dot(command):
    Path("old.mat").mkdir()
    assert [command(f"spectrum K.mtx --out {name}")[0] for name in ("run.2", "old.mat")] == [0, 0]


def test_the_lowest_modes(command):
    status, summary, _ = command("spectrum K.mtx M.mtx --count 2 --normalize mass --out modes")
    values, X = scipy.linalg.eigh(K, M, subset_by_index=(0, 1))
    assert status == 0 and "the 2 smallest" in summary
    assert_allclose(abs(np.load("modes/VR.npy")), abs(X), atol=1e-13)
    assert_allclose([*map(float, re.findall(r"√λ/2π = ([\d.]+)", summary))], np.sqrt(values) / (2 * np.pi), rtol=1e-9)


def test_a_negative_number_is_no_option(command):
    status, summary, _ = command("spectrum --gallery springs:20 --near -1e-1+2i --count 3")
    assert status == 0 and "the 3 nearest to -0.1 + 2i" in summary and "√" not in summary


def test_mass_before_stiffness_gets_a_warning(command):
    Path("job.sti").write_text(triplets(np.triu(K)))
    Path("job.mas").write_text(triplets(M))
    assert command("spectrum job.mas job.sti -q")[2].endswith("give: job.sti job.mas\n")
    assert command("spectrum job.sti job.mas -q") == (0, "", "")
