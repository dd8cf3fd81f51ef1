"""The generalized Schur form by divide and conquer.

The recursion has two steps: `advance` on the way down and `Branch.assemble` on the way up. `schur_form` calls them
depth first, on one process or on MPI ranks. The Dask engine submits the same two as tasks.
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._blocks.block import Block, BlockForm, Findings, Problem, SchurForm, Split, SplitRecord, describe
from .._blocks.engine import Engine
from .._blocks.journal import NO_JOURNAL, Journal, Outcome
from .._leaf.one_rank import solve_leaf, triangular_form
from .._meter import phase
from .costs import helpful_ranks, one_rank_each
from .strategy import Leaf, divide

log = logging.getLogger(__name__)


def schur_form(block: Block, problem: Problem, engine: Engine, journal: Journal = NO_JOURNAL) -> SchurForm:
    def solve(child: Block) -> SchurForm:
        return schur_form(child, problem, engine, journal)

    if problem.leaf_size is None and (ranks := helpful_ranks(block.size, block.A.team.size)) < block.A.team.size:
        return engine.on_fewer(solve, block, ranks)
    branch = advance(block, problem, engine, journal)
    if isinstance(branch, SchurForm):
        return branch
    if block.A.team.rank == 0:
        log.info("%s", branch.headline)
    unsolved = branch.unsolved
    if len(unsolved) == 2:
        leaves = one_rank_each(list(unsolved.values()), problem)
        return branch.assemble(dict(enumerate(engine.children(solve, unsolved[0], unsolved[1], leaves=leaves))))
    return branch.assemble({index: engine.only_child(solve, child) for index, child in unsolved.items()})


@dataclass(frozen=True)
class Branch:
    """A block that has been split, and waits for the Schur forms of its children."""

    block: Block  # whose matrices are now the split's S and T
    split: Split
    resumed: bool  # whether the split came from a checkpoint

    @property
    def unsolved(self) -> dict[int, Block]:
        """The children that need solving, by position, 0 or 1. Their matrices are views."""
        children = enumerate(_children(self.block, self.split))
        return {index: child for index, child in children if child.size and index != self.split.triangular}

    @property
    def headline(self) -> str:
        record = self.split.record
        parts = f"{record.k} + {record.size - record.k}"
        if self.resumed:
            return f"resumed {record.size} = {parts} from the checkpoint"
        return (
            f"split {record.size} into {parts} on {record.ranks} rank(s): "
            f"{len(record.orders)} steps, residual {record.residual:.1e}"
        )

    def assemble(self, solved: Mapping[int, SchurForm]) -> SchurForm:
        """The block's Schur form, from those of the `unsolved` children. It uses up the split."""
        children = enumerate(_children(self.block, self.split))
        first, second = (solved[index] if index in solved else triangular_form(child) for index, child in children)
        return assemble(self.split.form, self.split.record, first, second)


def advance(block: Block, problem: Problem, engine: Engine, journal: Journal) -> Branch | SchurForm:
    """Split the block, or solve it if it is a leaf."""

    def compute() -> Outcome:
        outcome = divide(block, problem)
        if not isinstance(outcome, Leaf):
            return outcome
        if block.A.team.rank == 0:
            log.debug("QZ on %s", describe(block))
        return engine.on_fewer(lambda leaf: solve_leaf(leaf, problem, outcome.reason, outcome.is_fallback), block, 1)

    outcome, resumed = journal.step(block, compute)
    if isinstance(outcome, SchurForm):
        return outcome
    block.A, block.B = outcome.form.S, outcome.form.T  # lets go of the old matrices while the children work
    return Branch(block, outcome, resumed)


def _children(block: Block, split: Split) -> tuple[Block, Block]:
    A, B, k = block.A, block.B, split.form.k
    child = replace(block, depth=block.depth + 1, perturbation=block.perturbation or split.record.perturbation)
    return (
        replace(child, A=A[:k, :k], B=B[:k, :k], window=split.windows[0], pole=split.poles[0]),
        replace(child, A=A[k:, k:], B=B[k:, k:], offset=block.offset + k, window=split.windows[1], pole=split.poles[1]),
    )


@phase("assembling")
def assemble(form: BlockForm, record: SplitRecord, first: SchurForm, second: SchurForm) -> SchurForm:
    """Combine a split with the Schur forms of its diagonal blocks, in the split's own storage."""
    k = form.k
    Q1h = first.Q.H
    parts: tuple[BlockForm | SchurForm, ...] = form, first, second
    similarity = all(part.T.scalar() and part.Q.equals(part.Z) for part in parts if part.T.shape[0])
    for R, R1, R2 in ((form.S, first.S, second.S), (form.T, first.T, second.T))[: 2 - similarity]:
        R[:k, :k], R[:k, k:], R[k:, k:] = R1, Q1h @ R[:k, k:] @ second.Z, R2
        R[k:, :k].local[...] = 0
    for U, U1, U2 in ((form.Z, first.Z, second.Z), (form.Q, first.Q, second.Q))[: 2 - similarity]:
        for part, factor in ((U[:, :k], U1), (U[:, k:], U2)):
            if factor.scalar() != 1:  # as that of a triangular child often is
                part[:] = part @ factor
    if similarity:
        form.Q[:] = form.Z
    one, two = first.findings, second.findings
    findings = Findings(
        np.concatenate([one.alpha, two.alpha]),
        np.concatenate([one.beta, two.beta]),
        [record, *one.splits, *two.splits],
        one.leaves + two.leaves,
    )
    return SchurForm(form.S, form.T, form.Q, form.Z, findings)
