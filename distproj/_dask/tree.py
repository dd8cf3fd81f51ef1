"""The recursion as tasks, driven from the client. Only signs come back to it; the matrices stay on the workers."""

from __future__ import annotations

import logging
from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._blocks.block import Problem
from .._blocks.journal import Journal
from .._io.checkpoint import stopping
from . import tasks
from .cluster import Answer, Cluster

if TYPE_CHECKING:
    from distributed import Future

log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Node:
    size: int
    parent: _Node | None
    near: str  # the worker that holds what its next task needs
    data: Future[Any]  # the block, and then its split
    missing: int | None = None  # the children that are not solved yet; None until the block is split
    blocks: list[Future[Any]] = field(default_factory=list)  # of the children, while the step runs
    forms: list[Future[Any]] = field(default_factory=list)  # of the children


def solve_tree(cluster: Cluster, block: Future[Any], near: str, problem: Problem, journal: Journal) -> Future[Any]:
    """The Schur form of the whole pencil, `block`, which the worker `near` holds.

    Left to itself, Dask would queue both children on the worker that holds their parent. So a task is submitted only
    when a worker has a free thread, and to that worker; the largest block goes first.
    """
    ready, running = [_Node(problem.n, None, near, block)], dict[Answer, tuple[_Node, str | None]]()
    del block

    def start(node: _Node, worker: str | None) -> Answer:
        if node.missing is None:
            node.data = cluster.submit(tasks.step, node.data, problem, journal, on=worker)
            node.blocks = [cluster.submit(tasks.child, node.data, index, first=True) for index in (0, 1)]
        else:
            node.data = cluster.submit(tasks.assemble, node.data, problem, journal, *node.forms, on=worker)
            node.forms = []
        return cluster.ask(cluster.submit(tasks.sign, node.data, *node.blocks, first=True))

    while True:
        cluster.look()
        ready.sort(key=lambda node: node.size)
        request = stopping.request()
        while ready and not request:
            worker = _free_worker(cluster.workers, Counter(where for _, where in running.values()), ready[-1].near)
            if worker is None and running:
                break
            node = ready.pop()
            running[start(node, worker)] = node, worker
        if request and not running:
            raise request.error

        answer = cluster.next_of(running, or_new_worker=bool(ready))
        if answer is None:
            continue
        node, sign = running.pop(answer)[0], answer.result()
        blocks, node.blocks, node.near = node.blocks, [], sign.worker
        if sign.children is not None:
            log.info("%s", sign.headline)
            node.missing = len(sign.children)
            ready += [_Node(size, node, sign.worker, blocks[index]) for index, size in sign.children.items()] or [node]
        elif node.parent is None:
            return node.data
        else:
            parent = node.parent
            parent.forms.append(node.data)
            if len(parent.forms) == parent.missing:
                ready.append(parent)
        del blocks


def _free_worker(threads: dict[str, int], busy: Counter[str | None], near: str) -> str | None:
    """The least busy of those with a free thread; among equals, the one that has the data."""
    free = [worker for worker in threads if busy[worker] < threads[worker]]
    return min(free, key=lambda worker: (busy[worker], worker != near), default=None)
