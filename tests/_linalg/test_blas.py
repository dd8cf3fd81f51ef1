from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from distproj._linalg import blas
from distproj._linalg.arrays import COMPLEX
from distproj._linalg.fortran import routine
from support import random_matrix


@pytest.mark.parametrize("dtype", [np.float32, float, np.complex64, complex])
def test_a_product_of_blocks_changes_only_its_own(dtype):
    kind = complex if np.dtype(dtype).kind == "c" else float
    a, b, c = (np.asfortranarray(random_matrix((90, 80), kind, seed), dtype) for seed in range(3))
    expected = c.copy()
    expected[3:73, 5:71] = 2 * a[1:69, 2:72].conj().T @ b[4:70, 7:75].T - c[3:73, 5:71]
    blas.gemm(a[1:69, 2:72], b[4:70, 7:75], c[3:73, 5:71], alpha=2.0, beta=-1.0, ops="CT")
    assert_allclose(c, expected, atol=1e3 * np.finfo(dtype).eps)


def test_a_block_in_the_wrong_order_or_type_is_refused():
    good = np.ones((3, 3), order="F")
    for bad in (np.ones((3, 3)), good.astype(np.float32)):
        with pytest.raises(TypeError, match="column-major float64"):
            blas.gemm(bad, good, good.copy("F"))


@pytest.mark.parametrize(
    "kernels, wins", [("Haswell", True), ("SkylakeX", False), ("Cooperlake", False), (None, False)]
)
def test_three_real_products_are_used_only_where_they_win(kernels, wins, monkeypatch):
    monkeypatch.setattr(blas, "blas_libraries", lambda: SimpleNamespace(info=lambda: [{"architecture": kernels}]))
    expected = (wins and routine("gemm3m", COMPLEX)) or routine("gemm", COMPLEX)
    assert blas._product.__wrapped__("D", True) is expected
