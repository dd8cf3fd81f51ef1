"""The client's side of a Dask cluster: submitting tasks, and waiting for them without ever hanging."""

from __future__ import annotations

import asyncio
import concurrent.futures
import time
import uuid
import warnings
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from types import ModuleType
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

from .._errors import InputError
from .._io.checkpoint import stopping
from .._linalg.machine import free_memory, in_units
from .._version import __version__

if TYPE_CHECKING:
    from distributed import Client, Future

Answer = concurrent.futures.Future[Any]
"""A value on its way to the client."""

_POLL_SECONDS = 1.0
_SILENCE_SECONDS = 60.0  # of the scheduler, after which it is taken for lost
_NO_WORKERS = "2 minutes"  # how long to wait for one, unless Dask's no-workers-timeout is set
_USABLE_MEMORY = 0.8  # of a worker's limit, where Dask pauses it by default


def import_distributed() -> ModuleType:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            f'Dask is not available ({error}). In the checkout of distproj, run: pip install ".[dask]"'
        ) from None
    return distributed


def require_client(client: Client) -> None:
    if not isinstance(client, import_distributed().Client):
        raise InputError(f"client must be a dask.distributed.Client, not {client!r}.")
    if client.asynchronous:
        raise InputError("client must be a synchronous Client; this one is asynchronous.")
    if client.status != "running":
        raise InputError(f"The Dask client is {client.status}. Pass one that is connected to a scheduler.")


class Cluster:
    """A caller's client, for the length of one solve."""

    def __init__(self, client: Client) -> None:
        self.client: Any = client  # Dask annotates too few of its methods
        self.workers: dict[str, int] = {}  # their threads, by address, as of the last look
        self._last_worker = time.monotonic()
        self._futures: WeakValueDictionary[str, Future[Any]] = WeakValueDictionary()

    def submit(
        self, function: Callable[..., Any], *arguments: Any, on: str | None = None, first: bool = False
    ) -> Future[Any]:
        """A task, on the worker `on` if that lives. One that goes `first` overtakes those that wait for a thread."""
        place = {"workers": [on], "allow_other_workers": True} if on else {}
        key = f"distproj-{function.__name__.strip('_')}-{uuid.uuid4().hex}"
        with warnings.catch_warnings():
            # The input travels in the graph on purpose: scattered data could not be restored after a worker's death.
            warnings.filterwarnings("ignore", "Sending large graph")
            future: Future[Any] = self.client.submit(function, *arguments, key=key, priority=int(first), **place)
        self._futures[key] = future
        return future

    def ask(self, future: Future[Any]) -> Answer:
        """Have the result brought to the client once it exists, however often it must be computed."""
        gathering = self.client.gather(future, asynchronous=True)
        return asyncio.run_coroutine_threadsafe(gathering, self.client.loop.asyncio_loop)

    def next_of(self, answers: Collection[Answer], *, or_new_worker: bool = False) -> Answer | None:
        """The first to arrive; or None, if asked, as soon as a worker joins."""
        known = set(self.workers)
        while True:
            done, _ = concurrent.futures.wait(answers, _POLL_SECONDS, concurrent.futures.FIRST_COMPLETED)
            request = stopping.request()
            # Half of the time is kept back for closing the cluster.
            if request and request.deadline - time.monotonic() < stopping.DEADLINE_SECONDS / 2:
                raise request.error
            if done:
                return done.pop()
            self.look()
            if or_new_worker and self.workers.keys() - known:
                return None

    def fetch(self, future: Future[Any]) -> Any:
        self.next_of([answer := self.ask(future)])
        return answer.result()

    def look(self) -> None:
        """Bring `workers` up to date."""
        import dask.utils

        self.workers = self._call(self.client.nthreads)
        patience = dask.config.get("distributed.scheduler.no-workers-timeout", None) or _NO_WORKERS
        if self.workers:
            self._last_worker = time.monotonic()
        elif time.monotonic() - self._last_worker > dask.utils.parse_timedelta(patience):
            raise InputError(
                f"The Dask cluster has had no worker for {patience}. Start some, and if they wait in a queue, call "
                "client.wait_for_workers first or raise Dask's setting distributed.scheduler.no-workers-timeout."
            )

    def require_workers(self, n: int, nbytes: float, pencils: int = 1) -> None:
        """Wait for a worker, and refuse those that lack this distproj or `nbytes` for a pencil of order n.

        Of several `pencils`, each thread of a worker may take one at the same time.
        """
        self.look()
        while not self.workers:
            self.fetch(self.submit(int))  # an adaptive cluster starts workers only when it has a task
            self.look()
        found = self._call(self.client.run, _inspect, on_error="return")
        for address, facts in found.items():
            if isinstance(facts, OSError):  # it has just left
                continue
            if isinstance(facts, BaseException) or facts[0] != __version__:
                has = repr(facts) if isinstance(facts, BaseException) else f"it has {facts[0]}"
                raise InputError(
                    f"The Dask worker {address} lacks distproj {__version__} ({has}). "
                    "Start the workers from the same environment as the client."
                )
            if nbytes > facts[1]:
                raise InputError(
                    f"A pencil of order {n} is too large for Dask: one split must fit one worker, which takes about "
                    f"{in_units(nbytes)}, and the worker {address} has {in_units(facts[1])}. Use fewer and larger "
                    "workers, or MPI, which spreads each split over its ranks."
                )
            if (threads := min(self.workers.get(address, 1), pencils)) * nbytes > facts[1]:
                raise InputError(
                    f"The Dask worker {address} would solve {threads} pencils of order {n} at once, one in each "
                    f"thread. That takes about {in_units(threads * nbytes)}, and it has {in_units(facts[1])}. Give a "
                    f"worker at most {int(facts[1] // nbytes)} thread(s), or more memory."
                )

    def _call(self, method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """A request to the scheduler. A failure counts as the cancellation that the client's futures will get too."""
        if self.client.status != "running":
            raise CancelledError
        try:
            return method(*arguments, **keywords, callback_timeout=_SILENCE_SECONDS)
        except OSError as error:  # a time-out is one
            raise CancelledError from error

    @contextmanager
    def solving(self) -> Iterator[None]:
        """Tell the failures of the cluster in the user's terms, and leave no task of a failed solve behind."""
        import distributed.client
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        try:
            yield
        except BaseException as error:
            for future in list(self._futures.values()):  # which the traceback would keep alive
                future.release()  # type: ignore[no-untyped-call]
            # A closed client raises a bare Exception before Dask 2025.4, and a class of its own since.
            closed = type(error) is getattr(distributed.client, "ClosedClientError", Exception)
            lost = isinstance(error, KilledWorker | CancelledError | CommClosedError)
            if not (lost or (closed and self.client.status != "running")):
                raise
            if request := stopping.request():  # a batch system signals the cluster too
                raise request.error from None
            if isinstance(error, KilledWorker):
                raise InputError(
                    f"One task killed {error.allowed_failures + 1} Dask workers in a row, most likely for lack of "
                    "memory. Use fewer and larger workers, or MPI."
                ) from None
            raise InputError(
                "The Dask scheduler was lost, or has cancelled the solve. Check the cluster "
                "and run again; with a checkpoint, finished steps are not repeated."
            ) from error


def _inspect(dask_worker: Any) -> tuple[str, float]:
    limit = dask_worker.memory_manager.memory_limit
    return __version__, min(free_memory(), _USABLE_MEMORY * limit) if limit else free_memory()
