"""What changes where a count of entries outgrows 32 bits, tried without that much memory."""

import types

import numpy as np
import pytest
import scipy.linalg

import distproj
from distproj._leaf import gges, hermitian
from distproj._linalg import fortran, norms
from distproj._linalg.arrays import REAL
from support import assert_schur_form, factors, random_matrix, random_pencil


def test_the_driver_changes_where_the_workspace_overflows():
    n = hermitian._WORKSPACE_OVERFLOWS
    assert 2 * (n - 1) ** 2 + 6 * (n - 1) + 1 < 2**31 <= 2 * n**2 + 5 * n + 1


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("driver", ["syevr", "sygst"])
def test_the_drivers_for_large_orders(dtype, driver, monkeypatch):
    monkeypatch.setattr(hermitian, "_WORKSPACE_OVERFLOWS", 10)
    values = np.repeat(np.arange(1.0, 11), 4)
    G = np.linalg.qr(random_matrix((40, 40), dtype)).Q * (np.linspace(1, 2, 40)[:, None] if driver == "sygst" else 1)
    A, B = ((M + M.conj().T) / 2 for M in (G * values @ G.conj().T, G @ G.conj().T))
    B = B if driver == "sygst" else np.eye(40)
    result = distproj.generalized_schur(A, B)
    assert [leaf["driver"] for leaf in result.report["leaves"]] == [driver]
    assert_schur_form(A, B, *factors(result))
    pairs = distproj.eigenpairs(A, B, normalize="mass")
    np.testing.assert_allclose(pairs.eigenvalues, values, rtol=1e-13)
    np.testing.assert_allclose(pairs.VR.conj().T @ B @ pairs.VR, np.eye(40), atol=1e-13)


def test_an_indefinite_b_is_declined_at_large_orders(monkeypatch):
    monkeypatch.setattr(hermitian, "_WORKSPACE_OVERFLOWS", 2)
    assert hermitian.of_pencil(np.eye(2), np.array([[1.0, 2], [2, 1]])) is None


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300j])
def test_a_norm_in_pieces(scale, monkeypatch):
    monkeypatch.setattr(norms, "_ENTRIES_A_CALL", 20)
    a = random_matrix((7, 11))
    assert norms.frobenius_norm(scale * a) / abs(scale) == pytest.approx(scipy.linalg.norm(a), rel=1e-14)


@pytest.mark.slow
def test_a_norm_of_more_than_2_to_the_31_entries():
    assert norms.frobenius_norm(np.broadcast_to(1.0, (46_341, 46_341))) == pytest.approx(46_341)


@pytest.mark.parametrize("damage", [1e-9, np.nan])
def test_a_wrong_form_is_noticed_piece_by_piece(damage, monkeypatch):
    monkeypatch.setattr(norms, "_ENTRIES_A_CALL", 20)
    a, b = random_pencil(12)
    form = gges.gges(a, b)
    assert gges._reproduces(a, form.S, form)
    form.S[0, -1] += damage
    assert not gges._reproduces(a, form.S, form)


@pytest.mark.parametrize(("wide", "symbol"), [(False, "dgges3$NEWLAPACK"), (True, "dgges3$NEWLAPACK$ILP64")])
def test_the_names_of_apples_accelerate(wide, symbol, monkeypatch):
    marker = fortran.routine("gemm", REAL)
    monkeypatch.setattr(fortran, "_WIDE", wide)
    monkeypatch.setattr(fortran, "cython_lapack", types.SimpleNamespace(__pyx_capi__={}, __file__=""))
    monkeypatch.setattr(fortran.ctypes, "CDLL", lambda _: types.SimpleNamespace(**{symbol: marker}))
    assert fortran.routine.__wrapped__("gges3", REAL) and not fortran.routine.__wrapped__("ggev3", REAL)
