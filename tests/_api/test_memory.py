"""Results that cannot fit are refused before anything is solved."""

import numpy as np
import pytest

import distproj
from distproj import InputError


@pytest.mark.parametrize(
    "solve",
    [
        distproj.eig,
        lambda A: distproj.qz(A, A),
        lambda A: distproj.solve_continuous_are(A, np.ones((100, 1)), np.eye(100), 1),
    ],
)
def test_a_stack_whose_results_do_not_fit(solve):
    with pytest.raises(InputError, match=r"stack of 10000000000 problems of order 100 .* a part of the stack"):
        solve(np.broadcast_to(np.eye(100), (10**10, 100, 100)))


def test_eigenvalues_fit_where_eigenvectors_do_not(monkeypatch):
    A = np.broadcast_to(np.diag(np.arange(1.0, 61)), (12, 60, 60))
    monkeypatch.setattr("distproj._linalg.machine.free_memory", lambda _: 40 * A[0].nbytes)
    assert distproj.eigvals(A).shape == (12, 60)
    with pytest.raises(InputError, match="stack of 12"):
        distproj.eig(A)
