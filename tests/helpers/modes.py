"""Pencils with multiple eigenvalues that have full sets of vectors."""

import numpy as np

from support import random_matrix


def membrane(side):
    """Bilinear elements on a square, which has double eigenvalues."""
    neighbours = np.eye(side, k=1) + np.eye(side, k=-1)
    k, m = 2 * np.eye(side) - neighbours, (4 * np.eye(side) + neighbours) / 6
    return np.kron(k, m) + np.kron(m, k), np.kron(m, m)


def two_basins(players=40, mutation=0.01, threshold=1 / 3):
    """The Kandori-Mailath-Rob chain, transposed. Its eigenvalue 1 is double to rounding, with a vector a basin."""
    k = np.arange(players)
    prefers = np.heaviside(k / (players - 1) - threshold, 0.5)
    up = (players - k) / players * (mutation / 2 + (1 - mutation) * prefers)
    down = (k + 1) / players * (mutation / 2 + (1 - mutation) * (1 - prefers))
    steps = np.diag(up, 1) + np.diag(down, -1)
    return (steps + np.diag(1 - steps.sum(axis=1))).T


def definite_pencil(seed, n=36):
    """A, B and the matrix of the inner product. Eigenvalues are multiple, or 1e-15 to 1e-6 apart.

    The seed chooses real or complex, and B = I, dense, negative, graded, singular, or indefinite with a definite A.
    """
    rng, dtype, kind = np.random.default_rng(seed), complex if seed % 2 else float, seed // 2 % 6
    values = rng.choice([0.0, -2, 1, 3, 7], n) + rng.choice([0, 0, 1], n) * 10.0 ** rng.uniform(-15, -6, n)
    values[::4] = rng.uniform(-9, 9, len(values[::4]))
    G, masses = np.linalg.qr(random_matrix((n, n), dtype, seed)).Q, np.ones(n)
    if kind:
        G = G * np.geomspace(1, 10, n) @ np.linalg.qr(random_matrix((n, n), dtype, seed + 1)).Q
    G = G * 2.0 ** rng.integers(-15, 15, (n, 1)) if kind == 3 else G
    masses[::12] = kind != 4
    A, B = (G * diagonal @ G.conj().T for diagonal in (values, masses))
    return {0: (A, None, np.eye(n)), 2: (A, -B, B), 5: (B, A + B / 2, B)}.get(kind, (A, B, B))


def largest_cosine(modes, metric):
    gram = abs(modes.conj().T @ metric @ modes)
    lengths = np.sqrt(gram.diagonal())
    return np.triu(gram / np.outer(lengths, lengths), 1).max()
