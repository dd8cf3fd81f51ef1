"""The back end of a command: its MPI ranks, or a Dask cluster that it starts or joins."""

from __future__ import annotations

import argparse
import logging
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._checkpoint.folder import Checkpoint
from .._dask.cluster import import_distributed
from .._dask.solver import Delivery
from .._errors import InputError
from .._linalg.arrays import Array, DType
from .._linalg.team import Team
from .._machine import free_memory, in_units
from .._options import AnyOptions
from .._solver import Solution, Solver
from .inputs import Input
from .job import wants_dask

if TYPE_CHECKING:
    from distributed import Client

log = logging.getLogger(__name__)

_MATRICES_ON_THE_CLIENT = 10  # the pencil, a copy in transit, and up to six results
_LOOPBACK = "127.0.0.1"
_THREAD_LIMITS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where it runs")
    group.add_argument(
        "--backend",
        choices=("mpi", "dask"),
        help="on the ranks of mpirun (the default), or as tasks on a Dask cluster: a local one, unless --scheduler",
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="join this Dask scheduler, as in tcp://node1:8786")
    group.add_argument(
        "--checkpoint",
        type=Path,
        metavar="DIR",
        help="save each split there, and resume from it; SIGTERM and SIGUSR1 then stop the job with status 75",
    )


def check_backend(arguments: argparse.Namespace, team: Team) -> None:
    if arguments.backend == "mpi" and arguments.scheduler is not None:
        raise InputError("--scheduler names a Dask scheduler, so it cannot go with --backend mpi.")
    if arguments.scheduler == "":
        raise InputError("--scheduler is empty. Give the scheduler's address, as in tcp://node1:8786.")
    if wants_dask(arguments):
        if team.size > 1:
            raise InputError(f"Dask needs one client, but {team.size} ranks were started. Run this without mpirun.")
        import_distributed()


def solve_on_backend(
    arguments: argparse.Namespace,
    given: Input,
    options: AnyOptions,
    team: Team,
    on_ranks: Solver[AnyOptions],
    on_dask: Callable[[Client, Array, Array, AnyOptions, tuple[str, str], Checkpoint | None], Delivery],
) -> Solution:
    """Load the pencil if there is room for it, and solve it where the arguments say."""
    dtype = options.working_dtype(given.dtype)
    generated = arguments.gallery and f"--gallery {arguments.gallery[0]}:{arguments.gallery[1]}"
    checkpoint = Checkpoint.at(arguments.checkpoint, generated)
    if not wants_dask(arguments):
        options.require_memory(team, given.n, dtype)
        return on_ranks(*given.load(dtype), options, given.names, checkpoint)
    _require_client_memory(given.n, dtype)
    A, B = given.load(dtype)
    with dask_client(arguments.scheduler) as client:
        return on_dask(client, A.local, B.local, options, given.names, checkpoint).solution()


def _require_client_memory(n: int, dtype: DType) -> None:
    """The command reads the pencil and writes the factors itself, so that the workers need not see the files."""
    needed, free = _MATRICES_ON_THE_CLIENT * n * n * dtype.itemsize, free_memory()
    if needed > free:
        raise InputError(
            f"A pencil of order {n} is too large for Dask: this process needs about {in_units(needed)} of memory for "
            f"the input and the result, and {in_units(free)} is free. Use MPI, which spreads them over its ranks."
        )


@contextmanager
def dask_client(scheduler: str | None) -> Iterator[Client]:
    """A client of that scheduler, or else of a local cluster, which ends with the enclosed code."""
    import_distributed()
    with ExitStack() as stack:
        # Dask logs every loss that it recovers from, with a traceback. What it cannot recover from is raised.
        for logger in map(logging.getLogger, ("distributed", "tornado", "asyncio")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield stack.enter_context(_joined(scheduler) if scheduler else _local())


@contextmanager
def _joined(address: str) -> Iterator[Client]:
    log.debug("joining the Dask scheduler %s", address)
    try:
        client = import_distributed().Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach the Dask scheduler at {address} ({str(error) or 'it does not answer'}). Check that it runs, "
            "and its address, as in tcp://node1:8786."
        ) from None
    with client:
        yield client


@contextmanager
def _local() -> Iterator[Client]:
    """Workers that share this machine's cores. They have no memory limits, since the first split needs the most."""
    import dask.config
    from distributed.deploy.utils import nprocesses_nthreads

    distributed = import_distributed()
    workers, threads = nprocesses_nthreads()  # type: ignore[no-untyped-call]
    limits = {f"distributed.nanny.pre-spawn-environ.{name}": threads for name in _THREAD_LIMITS}
    log.debug("starting a local Dask cluster")
    with (
        tempfile.TemporaryDirectory(prefix="distproj-", ignore_cleanup_errors=True) as scratch,
        dask.config.set(limits),
        _start(
            distributed.LocalCluster,
            n_workers=max(workers, 2),
            threads_per_worker=1,
            memory_limit=0,
            local_directory=scratch,
            silence_logs=logging.CRITICAL,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",  # even without a dashboard, the scheduler has an HTTP server
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        client.run(_ignore_interrupts)
        yield client


def _start(make: Callable[..., Any], **settings: Any) -> Any:
    """Start processes that inherit a mask against SIGUSR1, which may be sent to a whole job but is meant for us."""
    if sys.platform == "win32":
        return make(**settings)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
    try:
        return make(**settings)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _ignore_interrupts() -> None:
    """Ctrl-C reaches the workers too, and each would print a traceback. The client ends them instead."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
