"""What to give instead, when a file holds more than a pencil. The names and shapes tell which kind of model it is."""

import re
import shlex
from collections.abc import Mapping
from pathlib import Path

from ..._linalg.arrays import Shape

Shapes = Mapping[str, Shape | None]
"""Of the variables by name. None for one that is not a matrix."""

_STIFFNESS_AND_MASS = (("K", "M"), ("k", "m"), ("stiffness", "mass"), ("Stiffness", "Mass"), ("stiff", "mass"))
_DAMPING = ("C", "D", "c", "d", "damping", "Damping")
# The customary names of A and B: a mass matrix, a Hamiltonian or Fock matrix with its overlap, and Sims's gensys.
_CUSTOMARY = (("A", "B"), ("a", "b"), ("A", "M"), ("H", "S"), ("F", "S"), ("G1", "G0"), ("g1", "g0"))


def last_part(name: str) -> str:
    return re.split(r"[./]", name)[-1]


def named_pair(names: list[str], pairs: tuple[tuple[str, str], ...]) -> tuple[str, str] | None:
    """The first of `pairs` whose members are both in one struct or group."""
    for first, second in pairs:
        for name in names:
            if last_part(name) == first and (other := name.removesuffix(first) + second) in names:
                return name, other
    return None


def is_state_space(shapes: Shapes, A: str, B: str) -> bool:
    """Whether B is the input matrix of x' = A x + B u, y = C x + D u: it is oblong, or C and D fit it."""
    a, b, c, d = shapes[A], shapes[B], *(shapes.get(A[:-1] + name) for name in ("CD" if A[-1] == "A" else "cd"))
    if not (a and b and a[0] == a[1] == b[0]):
        return False
    return a != b or bool(c and c[1] == a[0] and d in ((c[0], b[1]), (1, 1)))


def advice(path: Path, shapes: Shapes, candidates: list[str], *, pair: bool) -> str:
    def given(*names: str) -> str:
        return shlex.join(f"{path}:{name}" for name in names)

    square = [name for name in candidates if (shape := shapes[name]) and shape[0] == shape[1] > 0]
    if descriptor := named_pair(square, (("A", "E"), ("a", "e"))):
        return f"Name the matrices. For a descriptor system the pencil is (A, E): {given(*descriptor)}"
    system = named_pair(candidates, (("A", "B"), ("a", "b")))
    if system and is_state_space(shapes, *system):
        size = "×".join(map(str, shapes[system[1]] or ()))
        return (
            f"{path}:{system[1]} is {size}, like the input matrix of a state-space model. "
            f"For its poles, give only: {given(system[0])}"
        )
    if structure := _stiffness_and_mass(square):
        K, M = structure
        undamped = f"Name the matrices. For K x = λ M x the stiffness comes first, as in: {given(K, M)}"
        scope = K.removesuffix(last_part(K))
        names = [*_DAMPING, *(letter + last_part(K)[1:] for letter in "BC" if last_part(K)[1:])]  # Nastran's BAA
        if damping := next((scope + name for name in names if scope + name in square), None):
            return f"With damping, use: distproj spectrum --polynomial {given(K, damping, M)}\n{undamped}"
        return undamped
    if not (pair and len(square) > 1):
        return f"Name the matrix, as in: {given((square or candidates)[0])}"
    customary = named_pair(square, _CUSTOMARY)
    if customary and not (customary == system and any(last_part(name) in ("C", "c") for name in shapes)):
        return f"Name the matrices of A x = λ B x, as in: {given(*customary)}"
    if alone := next((name for name in square if last_part(name) in ("A", "a")), None):
        return f"Name the matrices of A x = λ B x, A first. For a state-space model, give only: {given(alone)}"
    return f"Name the matrices of A x = λ B x, A first: the other order gives 1/λ. For example: {given(*square[:2])}"


def _stiffness_and_mass(names: list[str]) -> tuple[str, str] | None:
    """Also with something added to both, as in Kred and Mred, or KK and MM."""
    for stiffness, mass in _STIFFNESS_AND_MASS:
        for name in names:
            last = last_part(name)
            if stiffness in last and (other := name.removesuffix(last) + last.replace(stiffness, mass)) in names:
                return name, other
    return None
