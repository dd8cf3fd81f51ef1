"""Checks on the matrices that users pass in, and on the arguments that describe distributed ones."""

from typing import Any, cast

import numpy as np
from scipy import sparse

from .._errors import InputError
from .._linalg.arrays import Array, Shape
from .._linalg.team import Team
from .._require import require_integer


def require_pair(name: str, value: Any, *, least: int) -> Shape:
    try:
        first, second = value
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair of integers, not {value!r}.") from None
    return require_integer(name, first, least=least), require_integer(name, second, least=least)


def require_agreement(team: Team, **arguments: object) -> None:
    """Collective. Ranks that went on with different arguments would wait for each other for ever."""
    first = team.broadcast(arguments)  # collecting them would take P² numbers for a table of ranks
    with team.together():
        for name, value in first.items():
            if (mine := arguments[name]) != value:
                raise InputError(
                    f"Every rank must pass the same {name}, but rank 0 has {value} and rank {team.rank} has {mine}."
                )


def as_matrix(name: str, value: object) -> Array:
    """Any array, nested list or sparse matrix of numbers, in two dimensions. A large one is not copied yet."""
    try:
        array = cast(Array, value) if sparse.issparse(value) else np.asarray(value)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} is not a matrix of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {'None' if value is None else array.dtype}.")
    if array.ndim != 2:
        raise InputError(f"{name} must be a matrix, but has shape {array.shape}.")
    return array
