"""Print the table of docs/accuracy.md: the largest relative error of the known eigenvalues, beside SciPy's.

.venv/bin/python scripts/accuracy.py [FOLDER]

The pencils are those of bench/known_spectra.py, or else your own. Each .npz file in FOLDER then holds A and B, and the
right values of `all` eigenvalues, or of some as `eigenvalues`. Other files are skipped.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import scipy.linalg
from bench.known_spectra import PENCILS
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

import distproj

_ZERO = 1e-15  # a known eigenvalue below this has no relative error
_LOST = 1e9  # the relative error of an eigenvalue that came out infinite


def pencils(folder: Path | None) -> Iterator[tuple[str, NDArray, NDArray | None, NDArray]]:
    """The name, A, B and the known finite, nonzero eigenvalues of each."""
    if folder is None:
        yield from ((name, *make()) for name, make in PENCILS.items())
        return
    for path in sorted(folder.glob("*.npz")):
        with np.load(path) as file:
            known = file.get("all", file.get("eigenvalues", np.zeros(0)))
            known = known[np.isfinite(known) & (abs(known) > _ZERO)]
            if len(known) and "A" in file:
                yield path.stem, file["A"], file["B"], known


def worst_error(found: NDArray, known: NDArray) -> str:
    errors = np.fmin(abs(found - known[:, None]) / abs(known[:, None]), _LOST)
    worst = errors[linear_sum_assignment(np.sqrt(errors))].max()
    return {0: "0", _LOST: "∞"}.get(worst, f"{worst:.0e}".replace("e-0", "e-").replace("e+00", "").replace("e+0", "e"))


def cell(solve: Callable[[], distproj.SchurResult | distproj.SpectrumResult], known: NDArray) -> str:
    """A star marks a result that came with the warning that eigenvalues are in doubt."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        error = worst_error(solve().eigenvalues, known)
    return error + "\\*" * any("in doubt" in str(warning.message) for warning in caught)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?", help="with pencils of your own")
    folder = parser.parse_args().folder
    if folder and not any(folder.glob("*.npz")):
        parser.error(f"{folder} holds no .npz file")
    print("| Pencil | n | SciPy | Schur form | With leaves of n/4 | `eigenpairs` |\n|---|---|---|---|---|---|")
    for name, A, B, known in pencils(folder):
        n = len(A)
        solves = [partial(distproj.generalized_schur, A, B, leaf_size=size) for size in (n, max(n // 4, 1))]
        solves.append(partial(distproj.eigenpairs, A, B))
        cells = [name, str(n), worst_error(scipy.linalg.eigvals(A, B), known), *(cell(one, known) for one in solves)]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
