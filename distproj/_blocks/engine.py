"""Who solves the blocks."""

from collections.abc import Callable

from .block import Block, SchurForm

BlockSolver = Callable[[Block], SchurForm]

SMALL_BLOCK = 32  # stays with one rank or worker. It is one block of the layout: a second rank would hold nothing of it


class Engine:
    """Solves blocks in turn, where they are. Results always come back on the team that the block came from."""

    def children(
        self, solve: BlockSolver, first: Block, second: Block, *, leaves: bool = False
    ) -> tuple[SchurForm, SchurForm]:
        """`leaves` says that one rank is enough for each."""
        return solve(first), solve(second)

    def only_child(self, solve: BlockSolver, block: Block) -> SchurForm:
        return solve(block)

    def on_fewer(self, solve: BlockSolver, block: Block, ranks: int) -> SchurForm:
        return solve(block)
