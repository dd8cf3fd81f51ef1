"""Choosing and normalising, with the vectors spread over the ranks."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from distproj import AccuracyError, DistMatrix, InputError, eigenpairs, polyeig
from support import random_pencil

pytestmark = pytest.mark.mpi


def membrane(m):
    K, M = (c * np.eye(m) + d * (np.eye(m, k=1) + np.eye(m, k=-1)) for c, d in ((2, -1), (4, 1)))
    return np.kron(K, M) + np.kron(M, K), np.kron(M, M)


@pytest.mark.parametrize("m, count", [(9, None), (13, 4)])
def test_mass(m, count):
    K, M = membrane(m)
    result = eigenpairs(DistMatrix.from_array(K), DistMatrix.from_array(M), count=count, normalize="mass")
    X, values = result.VR.to_array(), scipy.linalg.eigvalsh(K, M)[:count]
    assert_allclose(result.eigenvalues, values, rtol=1e-12)
    assert_allclose(X.conj().T @ M @ X, np.eye(len(values)), atol=1e-13)
    assert_allclose(X.conj().T @ K @ X, np.diag(values), atol=1e-12)


@pytest.mark.parametrize("n, count", [(70, None), (135, 5)])
def test_biorthogonal(comm, n, count):
    A, B = random_pencil(n)
    result = eigenpairs(A, B, which="rightmost", count=count, normalize="biorthogonal", comm=comm)
    assert_allclose(result.eigenvalues.real, np.sort(scipy.linalg.eigvals(A, B).real)[::-1][:count], atol=1e-10)
    assert_allclose(result.VL.conj().T @ B @ result.VR, np.eye(count or n), atol=1e-11)
    assert_allclose(A @ result.VR, B @ result.VR * result.eigenvalues, atol=1e-10)


def test_refusals_and_empty_choices_reach_every_rank(comm):
    with pytest.raises(AccuracyError, match="defective"):
        eigenpairs([[1, 1], [0, 1]], normalize="biorthogonal", comm=comm)
    with pytest.raises(InputError, match="indefinite"):
        eigenpairs(np.eye(2), [[1, 2], [2, 1]], normalize="mass", comm=comm)
    assert eigenpairs(np.eye(2), region="lhp", count=1, normalize="mass", comm=comm).VR.shape == (2, 0)
    assert_allclose(polyeig(2, 3, 1, count=1, normalize="biorthogonal", comm=comm).eigenvalues, [-1])
