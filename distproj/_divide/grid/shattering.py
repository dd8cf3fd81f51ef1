"""A Gaussian perturbation, which breaks a pseudospectrum into pieces (Banks et al., 2020)."""

from dataclasses import replace

from ..._blocks.block import Block, Problem
from ..._linalg import noise


def perturbed(block: Block, problem: Problem, size: float) -> Block:
    """The block plus Ginibre matrices of this size, relative to the whole pencil in the Frobenius norm."""
    rng, matrices = block.rng(problem, "shatter"), []
    for M, norm in ((block.A, problem.norms.A), (block.B, problem.norms.B)):
        G = noise.gaussian(M.team, M.shape, M.dtype, rng)
        matrices.append(M if M is block.B and M.scalar() else M + size * norm / G.norm() * G)  # I stays I
    return replace(block, A=matrices[0], B=matrices[1], perturbation=size)
