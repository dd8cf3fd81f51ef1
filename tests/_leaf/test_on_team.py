"""The leaf that any team can solve, in one process. tests/_mpi/on_ranks/test_leaf.py has it on grids."""

import logging

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

from distproj import AccuracyError, DistprojWarning, generalized_schur
from distproj._io.checkpoint import within
from distproj._leaf import multishift
from distproj._leaf.deflation import negligible
from distproj._linalg.local import SOLO
from support import (
    assert_ordinary_form,
    assert_same_spectrum,
    assert_schur_form,
    factors,
    hidden,
    random_matrix,
    random_pencil,
    slow,
)
from unsplit import KINDS, grcar, solved

both_types = pytest.mark.parametrize("dtype", [float, complex])
pytestmark = pytest.mark.filterwarnings("ignore:Some eigenvalues are in doubt")


@both_types
@pytest.mark.parametrize("n, window", [(101, 32), slow(290, 100)])
@pytest.mark.parametrize("kind", KINDS)
def test_kinds(kind, n, window, dtype):
    A = KINDS[kind](n, dtype).astype(dtype)
    assert_ordinary_form(A, *solved(SOLO, A, window=window))


@both_types
@pytest.mark.parametrize("n", [1, 2, 3, 31, 32, 33, 34, 47, 48, 49, 50, 96, 97, 145])
def test_awkward_orders(n, dtype):
    A, B = random_pencil(n, dtype)
    B = np.linalg.qr(B)[0]
    form = solved(SOLO, A, B)
    assert_schur_form(A, B, *form)
    assert_same_spectrum(form[4] / form[5], scipy.linalg.eigvals(A, B), 1e-12)


@both_types
def test_a_cyclic_shift_needs_exceptional_shifts(dtype, monkeypatch):
    A = KINDS["cyclic shift"](120, dtype).astype(dtype)
    assert_same_spectrum(solved(SOLO, A)[4], np.exp(2j * np.pi * np.arange(120) / 120), 1e-14)
    monkeypatch.setattr(multishift, "_EXCEPTIONAL_EVERY", 1000)
    monkeypatch.setattr(multishift, "SWEEP_LIMIT", 12)
    with pytest.raises(AccuracyError, match="deflated nothing in 12 sweeps"):
        solved(SOLO, A)


def test_a_permuted_triangle_keeps_its_eigenvalues_exactly():
    order = np.random.default_rng(0).permutation(90)
    A, B = (np.triu(M)[np.ix_(order, order)] for M in random_pencil(90))
    assert_array_equal(np.sort(solved(SOLO, A)[4]), np.sort(A.diagonal()))
    form = solved(SOLO, A, B / 90 + np.eye(90))
    assert_allclose(np.sort(form[4] / form[5]), np.sort(A.diagonal() / (B.diagonal() / 90 + 1)), rtol=1e-14)


def test_a_graded_matrix_keeps_its_small_eigenvalues():
    """D K D, for a well-conditioned tridiagonal K, determines all of its eigenvalues to full relative accuracy."""
    scales, K = np.geomspace(1, 1e-12, 100), 4 * np.eye(100) + np.eye(100, k=1) + np.eye(100, k=-1)
    A = scales[:, None] * K * scales
    known = scipy.linalg.svd(np.linalg.cholesky(A).T, compute_uv=False, lapack_driver="gesvd") ** 2
    assert_allclose(np.sort(solved(SOLO, A)[4].real)[::-1], known, rtol=1e-11)


def test_a_small_entry_that_a_small_eigenvalue_depends_on_is_not_dropped():
    diagonal, below = np.array([1.0, 1e-20]), np.array([1e-17])
    assert not len(negligible(diagonal, below, above=np.ones(1)))
    assert len(negligible(diagonal, below, above=np.array([1e-25])))


@both_types
def test_a_pole_is_found_where_both_matrices_are_singular(dtype):
    values = np.r_[0, 1, np.linspace(2, 3, 78)]
    weights = np.r_[1, 0, np.ones(78)]
    A, B = (M.astype(dtype) for M in hidden(np.diag(values), np.diag(weights)))
    form = solved(SOLO, A, B)
    assert_schur_form(A, B, *form)
    finite = abs(form[5]) > 1e-8
    assert_same_spectrum(form[4][finite] / form[5][finite], np.delete(values, 1), 1e-13)


@both_types
def test_graded_columns_take_the_mirrored_quotient(dtype):
    A, H = random_pencil(70, dtype)
    A, B = (M * np.geomspace(1, 1e-8, 70) for M in (A, np.linalg.qr(H)[0]))
    assert_schur_form(A, B, *solved(SOLO, A, B))


def test_a_pencil_without_an_accurate_quotient_is_declined():
    """Every combination of a singular pencil is singular, and here the null vectors move with the pole."""
    A, B = (scipy.linalg.block_diag(np.eye(20, 21, k), np.eye(20, 19, -k)) for k in (0, 1))
    assert solved(SOLO, *hidden(A, B)) is None


def test_a_block_that_will_not_split_is_no_fallback(caplog):
    with caplog.at_level(logging.DEBUG, "distproj"):
        result = generalized_schur(grcar(260), leaf_size=65)
    assert_ordinary_form(grcar(260), *factors(result))
    (leaf,) = result.report["leaves"]
    assert (leaf["size"], leaf["driver"], leaf["ranks"]) == (260, "multishift", 1) and "normal" in leaf["reason"]
    assert result.report["largest_qz_block"] == 65 and not result.report["fallbacks"]
    assert "rows to go" in caplog.text


def test_an_iteration_that_fails_leaves_the_block_to_lapack(monkeypatch):
    monkeypatch.setattr(multishift, "SWEEP_LIMIT", 0)
    with pytest.warns(DistprojWarning, match="went to QZ on one rank.*deflated nothing"):
        result = generalized_schur(grcar(260), leaf_size=65)
    assert_ordinary_form(grcar(260), *factors(result))
    assert result.report["largest_qz_block"] == result.report["fallbacks"][0]["size"] == 260


class Killed(BaseException):
    pass


@pytest.mark.parametrize("with_b", [False, True])
def test_runs_of_a_few_steps_each_finish_a_leaf(with_b, tmp_path, monkeypatch):
    U = np.linalg.qr(random_matrix((260, 260)))[0]
    A, B = (U @ grcar(260), U) if with_b else (U @ grcar(260) @ U.T, np.eye(260))
    keep, saves, runs = within.Within.keep, [], 0

    def keep_and_die(self, underway):
        keep(self, underway)
        saves.append(underway.curve)
        if len(saves) % 3 == 0:
            raise Killed

    monkeypatch.setattr(within.Within, "keep", keep_and_die)
    monkeypatch.setattr(within.Within, "is_due", lambda self: True)
    while (runs := runs + 1) < 30:
        try:
            result = generalized_schur(A, B, leaf_size=100, checkpoint=tmp_path)
            break
        except Killed:
            monkeypatch.setattr("distproj._divide.strategy.Search", lambda *_, **__: pytest.fail("searched again"))
    assert 3 < runs < 30 and set(saves) == {"leaf"}
    assert_schur_form(A, B, *factors(result))
    assert result.report["checkpoint"]["resumed_within"] == [{"offset": 0, "size": 260}]
    assert result.report["leaves"][0]["reason"]
