"""Some members of a team, for the few algorithms that must pass buffers between them and not whole matrices."""

from collections.abc import Sequence
from typing import Any, Protocol

from .arrays import Array

Transfers = Sequence[tuple[int, Array]]
"""Contiguous buffers, each with its other member. Between two members they match in order."""


class Request(Protocol):
    def Wait(self) -> Any: ...


class Peers:
    """This class is a member alone; `_mpi.channel.Channel` is any number. Every method is collective."""

    size = 1
    rank = 0

    def broadcast(self, buffer: Array, root: int) -> None:
        """Fill `buffer` with the root's."""

    def start_broadcast(self, buffer: Array, root: int) -> Request:
        return _Done()

    def add_up(self, buffer: Array) -> None:
        """Replace `buffer` by its sum over the members, equal on all of them to rounding."""

    def sum_on_first(self, values: Array) -> Array:
        """The sum over the members on member 0, and nothing meaningful on the others."""
        return values

    def start_exchange(self, sends: Transfers, receives: Transfers) -> Sequence[Request]:
        for (_, source), (_, target) in zip(sends, receives, strict=True):
            target[...] = source
        return []


class _Done:
    def Wait(self) -> None:
        """Nothing is on its way."""
