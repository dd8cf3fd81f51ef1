"""LAPACK's QZ as we call it."""

import numpy as np
import pytest

from distproj._leaf import gges
from distproj._linalg.fortran import routine
from support import assert_schur_form, random_pencil


@pytest.mark.parametrize("dtype", [float, complex])
def test_blocked_driver(dtype):
    if not routine("gges3", np.dtype(dtype)):
        pytest.skip("this LAPACK has no xGGES3")
    A, B = random_pencil(160, dtype)
    form = gges.gges(A, B)
    assert form.driver == "gges3"
    assert_schur_form(A, B, *form[:6])


@pytest.mark.parametrize("fault", ["absent", "no convergence", "wrong result"])
def test_unblocked_driver_stands_in(fault, monkeypatch):
    run = gges.run_driver

    def faulty(driver, a, b):
        if driver == "gges":
            return run(driver, a, b)
        assert fault != "absent"
        return run("gges", a + 1e-9, b)._replace(driver=driver) if fault == "wrong result" else None

    monkeypatch.setattr(gges, "run_driver", faulty)
    monkeypatch.setattr(gges, "routine", lambda name, dtype: fault != "absent")
    A, B = random_pencil(20)
    form = gges.gges(A, B)
    assert form.driver == "gges"
    assert_schur_form(A, B, *form[:6])


def test_factors_stay_unitary_when_b_is_the_identity():
    """As LAPACK returns it, Z is 27 n·eps from unitary here."""
    n = 300
    A = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    assert_schur_form(A, np.eye(n), *gges.gges(A, np.eye(n))[:6])
