"""What this rank has spent: flops, traffic and seconds by phase."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class Meter:
    flops: float = 0.0
    single_flops: float = 0.0  # the part of them in single precision
    bytes_received: int = 0
    messages: int = 0
    seconds: dict[str, float] = field(default_factory=dict)
    _phase: str = "other"
    _since: float = field(default_factory=time.perf_counter)

    def enter(self, name: str) -> str:
        """Charge the time so far to the running phase, start phase `name`, and return the one that ran."""
        now, previous = time.perf_counter(), self._phase
        self.seconds[previous] = self.seconds.get(previous, 0.0) + now - self._since
        self._phase, self._since = name, now
        return previous


_current: ContextVar[Meter | None] = ContextVar("meter", default=None)


@contextmanager
def metering() -> Iterator[Meter]:
    """Count the work of the enclosed code, in this thread."""
    meter = Meter()
    token = _current.set(meter)
    try:
        yield meter
    finally:
        meter.enter("other")
        _current.reset(token)


@contextmanager
def phase(name: str) -> Iterator[None]:
    """Charge the enclosed time to `name`. An inner phase stops the clock of the outer one."""
    meter = _current.get() or Meter()
    outer = meter.enter(name)
    try:
        yield
    finally:
        meter.enter(outer)


def count_flops(flops: float, *, single: bool = False) -> None:
    if meter := _current.get():
        meter.flops += flops
        meter.single_flops += flops * single


def count_received(nbytes: int, messages: int) -> None:
    if meter := _current.get():
        meter.bytes_received += nbytes
        meter.messages += messages


def spent() -> tuple[float, int]:
    """The flops so far, with those in single precision counting half, and the messages."""
    meter = _current.get() or Meter()
    return meter.flops - meter.single_flops / 2, meter.messages
