"""The building blocks of Demmel, Dumitriu and Schneider, for arrays and `DistMatrix` alike."""

from ._api.framework.iterations import Iterate, dwh, halley, irs, newton, sign_iteration
from ._api.framework.relation import Relation
from ._api.framework.urv import URV, grurv
from ._api.subspace import BlockDiagonalForm, block_diagonalize
from ._blocks.grid_parameters import GridParameters

__all__ = [
    "URV",
    "BlockDiagonalForm",
    "GridParameters",
    "Iterate",
    "Relation",
    "block_diagonalize",
    "dwh",
    "grurv",
    "halley",
    "irs",
    "newton",
    "sign_iteration",
]
