"""Giving every rank of a channel what some of them hold, in the background."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._linalg.arrays import Array, Indices
from .._meter import count_received
from .stages import is_dealt, stages

if TYPE_CHECKING:
    from mpi4py.MPI import Request

    from .channel import Channel


class Sharing:
    """Completes the flat `buffer`, in which each rank has filled its own run of `counts[rank]` entries.

    A rank passes on what it has received only within `poll` and `wait`. So all must wait for their sharings in the
    same order, and a channel carries one at a time.
    """

    def __init__(self, channel: Channel, buffer: Array, counts: Indices) -> None:
        self._channel, self._buffer = channel, buffer
        self._stages = stages(tuple(counts.tolist()), channel.rank, buffer.itemsize)[::-1]
        self._requests: list[Request] = []
        count_received((buffer.size - int(counts[channel.rank])) * buffer.itemsize, len(self._stages))
        self._advance()

    @property
    def stages_left(self) -> int:
        return len(self._stages)

    def poll(self) -> None:
        while self._stages and all(request.Test() for request in self._requests):
            self._advance()

    def wait(self) -> None:
        while self._requests or self._stages:
            for request in self._requests:
                request.Wait()
            self._advance()

    def _advance(self) -> None:
        sends, receives = (
            [(rank, self._buffer[span.start : span.stop]) for rank, span in transfers]
            for transfers in (self._stages.pop() if self._stages else ([], []))
        )
        self._requests = self._channel.start_transfers(sends, receives)


class SharedColumns:
    """Columns with the given owners, on their way to every rank of a channel. They arrive grouped by owner.

    Columns that are needed at once, and are held evenly or are few, take a single call.
    """

    def __init__(self, channel: Channel, mine: Array, owners: Indices, *, background: bool = False) -> None:
        self.order = owners.argsort(kind="stable")
        self._entries = mine
        self.sharing: Sharing | None = None
        if channel.size == 1:
            return
        widths = np.bincount(owners, minlength=channel.size)
        first = widths[: channel.rank].sum()
        self._entries = np.empty((len(mine), len(owners)), mine.dtype, order="F")
        self._entries[:, first : first + mine.shape[1]] = mine
        buffer, counts = self._entries.reshape(-1, order="F"), widths * len(mine)
        if background or is_dealt(buffer.size, counts.max(), channel.size, buffer.itemsize):
            self.sharing = Sharing(channel, buffer, counts)
        else:
            channel.gather_runs(buffer, counts)

    def wait(self) -> Array:
        if self.sharing:
            self.sharing.wait()
        return self._entries
