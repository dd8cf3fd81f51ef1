"""The critical path of a recorded job, on ranks that each have a core.

A message takes a latency and its bytes over the bandwidth, one at a time out of each rank. A collective takes
⌈log₂ P⌉ latencies.
"""

import json
from bisect import bisect_right
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

MARK, SEND, POST, WAIT, ALL, SPREAD, SPREAD_POST, COLLECT = range(8)  # as in trace.c
_COUNTS = "kind", "label", "comm", "size", "peer", "tag", "bytes", "request"
EVENT = np.dtype([("cpu", "f8"), *((name, "i8") for name in _COUNTS)])
_LABELS = 1 << 16


class Network(NamedTuple):
    latency: float = 3e-6  # seconds
    bandwidth: float = 2e9  # bytes a second


class Seconds(NamedTuple):
    """Of one phase."""

    mean: float  # of computing, over the ranks
    computing: float  # along the critical path
    network: float


class Replay:
    """Each rank's clock at each event, and its stalls as (event, the rank waited for, that rank's event)."""

    def __init__(self, traces: list[np.ndarray], network: Network) -> None:
        self._traces, self._network = traces, network
        self._clocks = [np.empty(len(trace)) for trace in traces]
        self._stalls: list[list[tuple[int, int, int]]] = [[] for _ in traces]
        self._ready: dict[Any, tuple[float, int, int]] = {}
        self._entered, self._sleepers = defaultdict(list), defaultdict(list)
        self._runnable = deque(map(self._rank, range(len(traces))))
        while self._runnable:
            process = self._runnable.popleft()
            if key := next(process, None):
                self._sleepers[key].append(process)
        if self._sleepers:
            raise ValueError("The traces do not match: trace.c lacks an MPI call that the program makes.")

    def by_label(self) -> dict[int, Seconds]:
        """It walks back from the last event, over to the other rank at every stall."""
        traces, clocks = self._traces, self._clocks
        computing, network = np.zeros(_LABELS), np.zeros(_LABELS)
        me = max(range(len(traces)), key=lambda rank: clocks[rank][-1])
        last = len(traces[me]) - 1
        while True:
            place = bisect_right(self._stalls[me], (last,)) - 1
            i, other, j = self._stalls[me][place] if place >= 0 else (-1, me, -1)
            span = traces[me][i + 1 : last + 1]
            np.add.at(computing, span["label"], span["cpu"])
            if place < 0:
                break
            network[traces[me]["label"][i]] += clocks[me][i + 1] - traces[me]["cpu"][i + 1] - clocks[other][j]
            me, last = other, j
        mean = sum(np.bincount(trace["label"], trace["cpu"], _LABELS) for trace in traces) / len(traces)
        return {label: Seconds(mean[label], computing[label], network[label]) for label in np.flatnonzero(mean)}

    @property
    def seconds(self) -> float:
        return float(max(clock[-1] for clock in self._clocks))

    def _publish(self, key: Any, value: tuple[float, int, int]) -> None:
        self._ready[key] = value
        self._runnable.extend(self._sleepers.pop(key, ()))

    def _rank(self, me: int) -> Iterator[Any]:
        """Yields what it has to wait for."""
        (latency, bandwidth), ready, clocks = self._network, self._ready, self._clocks[me]
        clock, link, turn, pending = 0.0, 0.0, Counter(), {}
        events = (event for part in np.array_split(self._traces[me], 64) for event in part.tolist())
        for i, (cpu, kind, _, comm, size, peer, tag, nbytes, request) in enumerate(events):
            clocks[i] = clock = clock + cpu
            awaited = None
            if kind == SEND:
                turn[line := (comm, me, peer, tag)] += 1
                link = max(link, clock) + nbytes / bandwidth
                self._publish((line, turn[line]), (link + latency, me, i))
                pending.pop(request, None)
            elif kind == POST:
                turn[line := (comm, peer, me, tag, 0)] += 1
                pending[request] = line[:4], turn[line]
            elif kind == WAIT:
                awaited = pending.pop(request, None)
            elif kind != MARK:
                turn[comm] += 1
                key, depth = (comm, turn[comm]), (size - 1).bit_length()
                end = clock + depth * latency + nbytes / bandwidth * (1 if kind == ALL else min(depth, 2)), me, i
                if kind in (ALL, COLLECT):
                    self._entered[key].append(end)
                    if len(self._entered[key]) == size:
                        self._publish(key, max(self._entered.pop(key)))
                    awaited = key if kind == ALL or me == peer else None
                elif me == peer:
                    self._publish(key, end)
                    clock += nbytes / bandwidth * (kind == SPREAD)
                elif kind == SPREAD:
                    awaited = key
                else:
                    pending[request] = key
            if awaited:
                if awaited not in ready:
                    yield awaited
                time, other, j = ready.pop(awaited) if isinstance(awaited[0], tuple) else ready[awaited]
                if time > clock:
                    clock = time
                    self._stalls[me].append((i, other, j))


def replayed(folder: Path, network: Network) -> tuple[float, dict[str, Seconds]]:
    """The length of the path, and its phases, the longest first."""
    files = sorted(folder.glob("*.trace"), key=lambda path: int(path.stem))
    replay, labels = Replay([np.fromfile(path, EVENT) for path in files], network), folder / "labels.json"
    names = json.loads(labels.read_text()) if labels.exists() else {}
    phases = sorted(replay.by_label().items(), key=lambda item: -item[1].computing - item[1].network)
    return replay.seconds, {names.get(str(label), str(label)): seconds for label, seconds in phases}
