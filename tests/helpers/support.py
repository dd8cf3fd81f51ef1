"""Helpers shared by the tests. The checks here use NumPy alone, never the product's own measurements."""

import json
import os
import runpy
import shutil
import signal
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import linear_sum_assignment

EPS = np.finfo(float).eps
ROOT = Path(__file__).resolve().parents[2]
_SCRIPTS = runpy.run_path(str(ROOT / "scripts" / "environment.py"))  # it has the settings that Open MPI needs


def slow(*values):
    """A case that runs only with --slow."""
    return pytest.param(*values, marks=pytest.mark.slow)


def random_matrix(shape, dtype=float, seed=0):
    rng = np.random.default_rng([seed, *shape])
    matrix = rng.standard_normal(shape)
    return matrix + 1j * rng.standard_normal(shape) if dtype is complex else matrix


def random_pencil(n, dtype=float, seed=0):
    return random_matrix((n, n), dtype, 2 * seed), random_matrix((n, n), dtype, 2 * seed + 1)


def hidden(A, B, seed=0):
    """The pencil under random orthogonal factors."""
    Q, Z = (np.linalg.qr(M).Q for M in random_pencil(len(A), seed=seed))
    return Q @ A @ Z, Q @ B @ Z


def spread(team, array):
    """A team's matrix from an array that every rank has."""
    return team.build(array.shape, array.dtype, lambda i, j: array[i, j])


def whole(matrix):
    """A team's matrix as an array on every rank."""
    array = np.zeros(matrix.shape, matrix.dtype)
    for (rows, columns), local in matrix.team.collect((matrix.indices, matrix.local)):
        array[np.ix_(rows, columns)] = local
    return array


def backward_error(A, B, S, T, Q, Z):
    return max(np.linalg.norm(M - Q @ R @ Z.conj().T) / (np.linalg.norm(M) or 1) for M, R in ((A, S), (B, T)))


def assert_schur_form(A, B, S, T, Q, Z, alpha, beta):
    """All that LAPACK promises of a generalized Schur form."""
    n = len(A)
    assert backward_error(A, B, S, T, Q, Z) <= min(10 * n * EPS, 1e-13)
    for U in (Q, Z):
        assert np.linalg.norm(U.conj().T @ U - np.eye(n)) <= 10 * n * EPS
    assert not np.tril(T, -1).any()
    assert not np.tril(S, -1 if np.iscomplexobj(S) else -2).any()
    pairs = np.flatnonzero(np.diag(S, -1))
    assert not (np.diff(pairs) == 1).any()
    single = np.setdiff1d(np.arange(n), [pairs, pairs + 1])
    np.testing.assert_allclose(alpha[single], np.diag(S)[single], rtol=8 * EPS)
    np.testing.assert_allclose(beta[single], np.diag(T)[single], rtol=8 * EPS)
    for i in pairs:
        assert alpha[i].imag > 0 > alpha[i + 1].imag
        s, t = S[i : i + 2, i : i + 2], T[i : i + 2, i : i + 2]
        for a, b in zip(alpha[i : i + 2], beta[i : i + 2], strict=True):
            size = abs(b) * np.linalg.norm(s) + abs(a) * np.linalg.norm(t)
            assert np.linalg.svd(b * s - a * t, compute_uv=False)[-1] <= 100 * EPS * size


def assert_ordinary_form(A, S, T, Q, Z, alpha, beta):
    assert_schur_form(A, np.eye(len(A)), S, T, Q, Z, alpha, beta)
    assert np.array_equal(Q, Z) and np.array_equal(T, np.eye(len(A)))
    for i in np.flatnonzero(np.diag(S, -1)):
        assert S[i, i] == S[i + 1, i + 1] and np.sign(S[i, i + 1]) * np.sign(S[i + 1, i]) < 0


def _two_norm(M):
    return np.linalg.norm(M, 2) if M.size else 0.0


def assert_eigenvectors(A, B, alpha, beta, VL, VR):
    """LAPACK's bound, for columns of unit length."""
    sizes = 10 * len(A) * EPS * (abs(beta) * _two_norm(A) + abs(alpha) * _two_norm(B))
    for X, M, N, a in ((VR, A, B, alpha), (VL, A.conj().T, B.conj().T, alpha.conj())):
        np.testing.assert_allclose(np.linalg.norm(X, axis=0), 1, rtol=1e-13)
        assert (np.linalg.norm(M @ X * beta - N @ X * a, axis=0) <= sizes).all()


def assert_same_spectrum(found, expected, tolerance):
    """Finite eigenvalues, matched one to one in the chordal metric."""
    found, expected = np.asarray(found)[:, None], np.asarray(expected)[None, :]
    assert found.size == expected.size
    distance = abs(found - expected) / (np.hypot(1, abs(found)) * np.hypot(1, abs(expected)))
    assert distance[linear_sum_assignment(distance)].max() <= tolerance


def data_folder(name):
    """A folder of the public matrix collections, which are not part of the project."""
    folder = Path(os.environ.get("DISTPROJ_DATA") or ROOT.parent / "shared") / name
    if not folder.is_dir():
        pytest.skip(f"no {name} data: set DISTPROJ_DATA to the folder that holds it")
    return folder


def launch(*arguments, ranks=None, timeout=240, env=None, cwd=None):
    """Run Python with `arguments`, under mpirun if `ranks` is given. A job that hangs is ended and fails the test."""
    command = [sys.executable, *map(str, arguments)]
    if ranks is not None:
        command = [mpirun(), "-n", str(ranks), *command]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        command,
        **pipes,
        text=True,
        env=_SCRIPTS["launcher_environment"]() | (env or {}),
        cwd=cwd,
        start_new_session=True,
    ) as job:
        try:
            out, err = job.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            os.killpg(job.pid, signal.SIGTERM)
            pytest.fail(f"still running after {timeout} s: {command}\n{job.communicate()}")
    return subprocess.CompletedProcess(command, job.returncode, out, err)


def mpirun():
    found = shutil.which("mpirun", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    assert found, "no mpirun: load the site's MPI, or pip install '.[mpich]'"
    return found


@cache
def is_open_mpi():
    return "HYDRA" not in subprocess.run([mpirun(), "--version"], capture_output=True, text=True, timeout=60).stdout


def load_result(folder):
    """What --out wrote: the six arrays in the order that assert_schur_form takes, and the report."""
    arrays = [np.load(folder / f"{name}.npy") for name in ("S", "T", "Q", "Z", "alpha", "beta")]
    return arrays, json.loads((folder / "report.json").read_text())


def factors(result):
    """A SchurResult's six arrays, in the order that assert_schur_form takes."""
    matrices = [M if isinstance(M, np.ndarray) else M.to_array() for M in (result.S, result.T, result.Q, result.Z)]
    return *matrices, result.alpha, result.beta


def descriptor_pencil(finite, chains, seed=0):
    """A hidden Weierstrass form with these Jordan chains at infinity, and its finite eigenvalues."""
    J = random_matrix((finite, finite), seed=seed) / np.sqrt(finite)
    A, B = block_diag(J, np.eye(sum(chains))), block_diag(np.eye(finite), *(np.eye(c, k=1) for c in chains))
    return *hidden(A, B, seed), np.linalg.eigvals(J)
