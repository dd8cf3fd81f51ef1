"""The options of a subspace computation, checked."""

from dataclasses import dataclass
from typing import ClassVar

from .._checks import require_memory
from .._errors import InputError
from .._linalg.arrays import COMPLEX, DType, working_dtype
from .._linalg.team import Team
from .._options import Options
from .._projectors.regions import SYNTAX, Region


@dataclass(frozen=True)
class SubspaceOptions(Options):
    """The region is `sort`, and the options for leaves and eigenvectors are not used."""

    command: ClassVar[str] = "subspace"

    projectors: bool = False
    blocks: bool = False  # whether to return the other eigenvalues' bases too, and the two diagonal blocks

    def __post_init__(self) -> None:
        if not isinstance(self.sort, str):
            raise InputError(f"The region must be one of {SYNTAX}; not {self.sort!r}.")
        super().__post_init__()
        if self.method == "dwh" and not self.selection.is_symmetric:
            raise InputError(f"The method dwh needs a region that is symmetric about the real axis, not {self.sort}.")

    @property
    def selection(self) -> Region:
        assert self.region
        return self.region

    @property
    def both_sides(self) -> bool:
        return self.projectors or self.blocks

    def require_memory(self, team: Team, n: int, dtype: DType) -> None:
        require_memory(team, n, dtype, leaf_size=1, eigenvectors=self.both_sides or self.balance)

    def working_dtype(self, *inputs: DType) -> DType:
        return COMPLEX if self.output == "complex" or not self.selection.is_symmetric else working_dtype(*inputs)
