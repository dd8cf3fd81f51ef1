"""From a caller's arguments to a solve in this process or on MPI ranks, and back to the caller's kind of matrix."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ._checkpoint.folder import Checkpoint
from ._checks import as_dense, as_matrix, pencil_order
from ._dask.solver import Delivery
from ._distmatrix import DistMatrix, unwrap, wrap
from ._errors import DistprojWarning, InputError
from ._launch import all_or_nothing, team_of
from ._linalg.arrays import Array
from ._linalg.matrix import Matrix
from ._linalg.team import Team
from ._options import AnyOptions, Options
from ._solver import Solver

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def run_on_ranks(
    A: object,
    B: object,
    comm: Intracomm | None,
    options: Callable[[], AnyOptions],
    solve: Solver[AnyOptions],
    folder: object,
) -> Delivery:
    """Collective. The options are made here, so that one rank's mistake is raised on all. Like them, the
    checkpoint's `folder` must be the same on every rank."""
    team = team_of(A.comm if isinstance(A, DistMatrix) else comm)
    with all_or_nothing(team):
        with team.together():
            checkpoint, chosen, given = Checkpoint.at(folder), options(), _given_matrices(A, B, comm, team)
        if len(set(team.collect(repr((chosen.plain(), str(folder)))))) > 1:
            raise InputError("Every rank must pass the same options.")
        solution = solve(*_working_copies(given, chosen, team), chosen, ("A", "B"), checkpoint)
        matrices: dict[str, Any] = {
            name: wrap(matrix, A.comm) if isinstance(A, DistMatrix) else matrix.gather()
            for name, matrix in solution.matrices.items()
        }
    gathered = team.size > 1 and not isinstance(A, DistMatrix)
    return Delivery(matrices, solution.vectors, solution.report | {"gathered": gathered})


def require_one_backend(comm: object, client: object) -> None:
    if comm is not None and client is not None:
        raise InputError("Give either comm, for MPI, or client, for Dask; not both.")


def warn(notes: list[str]) -> None:
    """For a public function to call, so that the warnings point at its caller."""
    for note in notes:
        warnings.warn(note, DistprojWarning, stacklevel=3)


def _given_matrices(A: object, B: object, comm: Intracomm | None, team: Team) -> dict[str, Matrix | Array]:
    """A and B, if given, by name. Arrays count on rank 0 alone."""
    given = {"A": A} if B is None else {"A": A, "B": B}
    distributed = {name: value for name, value in given.items() if isinstance(value, DistMatrix)}
    if not distributed:
        return {name: as_matrix(name, value) for name, value in given.items() if team.rank == 0}
    if len(distributed) < len(given):
        raise InputError("A and B must both be DistMatrix, or both be arrays.")
    home = distributed["A"].comm
    if any(matrix.comm != home for matrix in distributed.values()) or (comm is not None and comm != home):
        raise InputError("A, B and comm must have the same communicator.")
    return {name: unwrap(value) for name, value in distributed.items()}


def _working_copies(given: dict[str, Matrix | Array], options: Options, team: Team) -> tuple[Matrix, Matrix]:
    outline = team.broadcast({name: (matrix.shape, matrix.dtype) for name, matrix in given.items()})
    n = pencil_order(*((name, shape) for name, (shape, _) in outline.items()))
    dtype = options.working_dtype(*(dtype for _, dtype in outline.values()))
    options.require_memory(team, n, dtype)

    def working_copy(name: str) -> Matrix:
        if name not in outline:
            return team.identity(n, dtype)
        matrix = given.get(name)
        if isinstance(matrix, Matrix):
            return matrix.copy().astype(dtype)
        return team.scatter(None if matrix is None else as_dense(matrix)).astype(dtype)

    return working_copy("A"), working_copy("B")
