"""The way from a caller's communicator to a team and an engine. MPI is imported only when one is given."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from typing import TYPE_CHECKING, NoReturn

from .._blocks.engine import Engine
from .._errors import DistprojError, InputError
from .._linalg.local import SOLO
from .._linalg.team import Team

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

# An abort tears the launcher's pipes down at once, and with them any message that is still on its way.
_SECONDS_TO_FLUSH = 0.2
_SECONDS_TO_ABORT = 5.0  # far more than a launcher takes to end a job


def world(*, ours_alone: bool = False) -> Intracomm:
    """It starts MPI if nobody has. `ours_alone` says that no code but distproj's, in this thread, will use it."""
    try:
        if "mpi4py.MPI" not in sys.modules:
            _ask_for_little(ours_alone)
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second when it finds no MPI library
        cause = str(error).splitlines()[0]
        raise InputError(
            f"MPI is not available ({cause}). On a cluster, load its MPI module; elsewhere, pip install mpich."
        ) from None
    return MPI.COMM_WORLD


def _ask_for_little(ours_alone: bool) -> None:
    """What the user has set, in `mpi4py.rc` or in the environment, stays."""
    import mpi4py

    # mpi4py's default is "multiple", for which Open MPI gives up a UCX that was built without threads.
    if "thread_level" not in vars(mpi4py.rc):
        mpi4py.rc.thread_level = "funneled" if ours_alone else "serialized"
    if ours_alone:
        # For shared file pointers, which we never use, every rank would lock a test file at each opening.
        os.environ.setdefault("OMPI_MCA_sharedfp", "^lockedfile")


def team_of(comm: Intracomm | None) -> Team:
    if comm is None:
        return SOLO
    world()
    from mpi4py import MPI

    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise InputError(f"comm must be an mpi4py intracommunicator that holds this rank, not {comm!r}.")
    if comm.size == 1:
        return SOLO
    from .grid import grid_of

    return grid_of(comm)


def engine_for(team: Team) -> Engine:
    if team is SOLO:
        return Engine()
    from .engine import Subcommunicators

    return Subcommunicators()


@contextlib.contextmanager
def all_or_nothing(team: Team) -> Iterator[None]:
    """End the whole job if the enclosed code fails on this rank alone, since the others would wait for ever."""
    try:
        yield
    except DistprojError:
        raise
    except BaseException as error:
        if team.size == 1:
            raise
        with contextlib.suppress(Exception):
            status = _report(error, team.rank)
            time.sleep(_SECONDS_TO_FLUSH)
            world().Abort(status)
        os._exit(1)


def end_job(team: Team, status: int) -> NoReturn:
    """End every rank at once, from any thread, after the cause has been told."""
    if team.size > 1:
        with contextlib.suppress(Exception):
            time.sleep(_SECONDS_TO_FLUSH)
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())  # MPI would report a failure
            # MPI promises nothing to a second thread. If it does not come back, the launcher ends the job on our exit.
            threading.Timer(_SECONDS_TO_ABORT, os._exit, [status]).start()
            world().Abort(status)
    os._exit(status)


def _report(error: BaseException, rank: int) -> int:
    """Say what went wrong, and return the exit status."""
    if isinstance(error, KeyboardInterrupt):
        return 130
    if isinstance(error, MemoryError):
        print(f"distproj: rank {rank} ran out of memory. Use more nodes, or more memory a rank.", file=sys.stderr)
        status = 2
    else:
        print(
            f"{''.join(traceback.format_exception(error))}distproj: rank {rank} failed; ending the job.",
            file=sys.stderr,
        )
        status = 1
    sys.stderr.flush()
    return status
