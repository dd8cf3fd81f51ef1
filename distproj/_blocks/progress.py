"""Keeping a split's iteration while it is under way, so that a job shorter than the split still advances."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple
from weakref import proxy

import numpy as np

from .._projectors.moebius import Moebius
from .._projectors.squaring import Squaring, State


class Underway(NamedTuple):
    curve: str  # which search it belongs to: "boundary" or "circles"
    view: Moebius
    state: State


class Progress(ABC):
    """Of one step of the recursion."""

    kept: Underway | None = None  # by an earlier run

    @abstractmethod
    def is_due(self) -> bool:
        """Collective."""

    @abstractmethod
    def keep(self, underway: Underway) -> None:
        """Collective."""


_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def keeping(progress: Progress) -> Iterator[None]:
    token = _current.set(progress)
    try:
        yield
    finally:
        _current.reset(token)


def follow(steps: object, curve: str, view: Moebius) -> None:
    """From now on, offer this iteration for keeping after each of its steps. Only squaring can be kept."""
    if (progress := _current.get()) and isinstance(steps, Squaring):
        going = proxy(steps)  # a cycle would hold its matrices for longer than the split may

        def offer() -> None:
            if progress.is_due():
                progress.keep(Underway(curve, view, going.state()))

        steps.after_step = offer


def kept_curve() -> str | None:
    progress = _current.get()
    return progress.kept.curve if progress and progress.kept else None


def resume(curve: str, rng: np.random.Generator) -> tuple[Squaring, Moebius] | None:
    """The iteration that an earlier run kept for that search, once."""
    progress = _current.get()
    if not (progress and (kept := progress.kept) and kept.curve == curve):
        return None
    progress.kept, steps = None, Squaring.resumed(kept.state, rng)
    follow(steps, curve, kept.view)
    return steps, kept.view
