"""The Schur form by each projector iteration, and by the paper's grid."""

import numpy as np
import pytest

from distproj import InputError, generalized_schur
from distproj.framework import GridParameters
from support import assert_schur_form, backward_error, factors, hidden, random_matrix, random_pencil, slow

GRID_PENCILS = {
    "random": random_pencil(60, complex),
    "jordan": (np.eye(60) + np.eye(60, k=1), np.eye(60)),
    "singular B": (random_matrix((60, 60), complex), random_matrix((60, 40)) @ random_matrix((40, 60))),
}


def definite_pencil(n, dtype):
    X, H = random_pencil(n, dtype)
    return H + H.conj().T, X.conj().T @ X


@pytest.mark.parametrize("method", ["irs", "newton", "halley"])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("sort", [None, "lhp"])
def test_each_method(method, dtype, sort):
    A, B = random_pencil(50, dtype)
    result = generalized_schur(A, B, method=method, leaf_size=8, sort=sort)
    assert_schur_form(A, B, *factors(result))
    assert {split["method"] for split in result.report["splits"]} == {method}
    assert result.report["largest_qz_block"] <= 8


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("turn", [0.0, 1.0])
@pytest.mark.parametrize("sort", [None, "iuc"])
def test_a_definite_pencil_takes_squaring_unless_dwh_is_asked_for(dtype, turn, sort):
    H, P = definite_pencil(60, dtype)
    A, B = np.cos(turn) * H + 0.1 * np.sin(turn) * P, -np.sin(turn) * H + 0.1 * np.cos(turn) * P
    assert generalized_schur(A, B, leaf_size=40, sort=sort).report["method"] == "irs"
    result = generalized_schur(A, B, leaf_size=8, sort=sort, method="dwh")
    assert_schur_form(A, B, *factors(result))
    assert {split["method"] for split in result.report["splits"]} == {"dwh"}
    assert all(split["steps"] == len(split["changes"]) <= 8 for split in result.report["splits"])


def test_a_hermitian_pencil_that_is_not_definite_takes_irs():
    A, B = (M + M.T for M in random_pencil(30))
    assert generalized_schur(A, B, leaf_size=8).report["method"] == "irs"
    with pytest.raises(InputError, match="real eigenvalues"):
        generalized_schur(A, B, leaf_size=8, method="dwh")


def test_dwh_serves_any_real_spectrum_on_request():
    A, B = hidden(np.diag(np.linspace(-3, 5, 30)) + 0.1 * np.triu(random_matrix((30, 30)), 1), np.eye(30))
    result = generalized_schur(A, B, leaf_size=8, method="dwh")
    assert_schur_form(A, B, *factors(result))
    assert result.report["splits"][0]["method"] == "dwh"


def assert_grid_result(A, B, result, tol):
    S, T, Q, Z, _, _ = factors(result)
    assert 0 < result.report["perturbation"] <= backward_error(A, B, S, T, Q, Z) * 1.5 <= tol
    assert not np.tril(S, -1).any() and not np.tril(T, -1).any()
    assert max(np.linalg.norm(U.conj().T @ U - np.eye(len(A))) for U in (Q, Z)) < 1e-12
    assert result.report["largest_qz_block"] == 1
    for split in result.report["splits"]:
        assert split["curve"]["kind"] == "line"
        assert split["size"] / 5 <= split["k"] <= 4 * split["size"] / 5


@pytest.mark.filterwarnings("ignore:Some eigenvalues are in doubt")  # as shattering leaves them
@pytest.mark.parametrize("name", GRID_PENCILS)
@pytest.mark.parametrize("seed", [0, *(slow(seed) for seed in range(1, 20))])
def test_grid_meets_its_tolerance(name, seed):
    A, B = GRID_PENCILS[name]
    assert_grid_result(A, B, generalized_schur(A, B, strategy="grid", tol=1e-6, leaf_size=1, seed=seed), 1e-6)


@pytest.mark.parametrize("left", ["qr", "iteration"])
@pytest.mark.parametrize("method", ["irs", "halley"])
def test_grid_with_its_own_parameters(left, method):
    A, B = random_pencil(12)
    strategy = GridParameters(left=left, perturbation=1e-9, box=1e-4, steps=30)
    result = generalized_schur(A, B, strategy=strategy, tol=1e-8, leaf_size=1, method=method)
    assert_grid_result(A, B, result, 1e-8)
    assert result.report["perturbation"] == 1e-9


def test_grid_turns_to_horizontal_lines_and_orders_by_them():
    A, B = hidden(np.diag(1j * np.arange(-4.0, 4)), np.eye(8))
    result = generalized_schur(A, B, strategy=GridParameters(box=1e-2), tol=1e-6, leaf_size=1)
    assert {tuple(split["curve"]["normal"]) for split in result.report["splits"]} == {(0, 1)}
    np.testing.assert_allclose(result.eigenvalues, 1j * np.arange(3, -5, -1), atol=1e-4)


def test_grid_at_the_default_tolerance():
    A, B = random_pencil(20, complex)
    result = generalized_schur(A, B, strategy="grid", leaf_size=4, sort="iuc")
    assert_schur_form(A, B, *factors(result))


def test_grid_leaves_a_block_whole_where_no_line_helps():
    result = generalized_schur(np.diag([1, 1.0001, 1.0002]), strategy=GridParameters(box=10), leaf_size=1, tol=1e-6)
    assert "no grid line" in result.report["leaves"][0]["reason"]


@pytest.mark.parametrize(
    "keywords",
    [
        {"strategy": "lattice"},
        {"strategy": "grid", "method": "dwh"},
        {"strategy": GridParameters(box=-1)},
        {"strategy": GridParameters(steps=0)},
        {"strategy": GridParameters(left="svd")},
        {"strategy": GridParameters(perturbation=1e-3), "tol": 1e-6},
    ],
)
def test_bad_options(keywords):
    with pytest.raises(InputError):
        generalized_schur(np.eye(3), **keywords)


def test_grid_never_takes_dwh():
    """Its perturbation is not Hermitian."""
    result = generalized_schur(*definite_pencil(8, float), strategy="grid", tol=1e-6, leaf_size=2)
    assert result.report["method"] == "irs"
