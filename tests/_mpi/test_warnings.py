from support import launch

PROGRAM = """
import warnings
import distproj
from mpi4py.MPI import COMM_WORLD as comm

marginal = [[0.0]], [[1.0]], [[0.0]], [[1.0]]
with warnings.catch_warnings(record=True) as caught:
    distproj.solve_continuous_are(*marginal, comm=comm)
assert len(caught) == 1
with warnings.catch_warnings(action="error"):
    try:
        distproj.solve_continuous_are(*marginal, comm=comm)
        raise SystemExit("no error")
    except distproj.DistprojWarning:
        pass
distproj.solve_continuous_are(*map(distproj.DistMatrix.from_array, marginal))
distproj.eigvals([[1, 0], [0, 0]], [[1, 0], [0, 0]], comm=comm)
"""


def test_every_rank_can_catch_a_warning_and_one_prints_it():
    job = launch("-c", PROGRAM, ranks=2)
    assert job.returncode == 0, job.stderr
    assert job.stderr.count("may not stabilise") == job.stderr.count("is singular") == 1
