"""The choice between a split and a leaf, and the budget of a search."""

import numpy as np
import pytest

from distproj import generalized_schur
from distproj._divide import costs
from distproj._divide.costs import Task, best, largest_alone
from distproj._linalg import pace
from distproj._linalg.arrays import REAL
from support import assert_schur_form, factors, random_pencil


def way(m, ranks, n, all_ranks):
    return best(Task(m, ranks, REAL, True, largest_alone(n, all_ranks, REAL)))[1]


def test_a_small_block_takes_one_rank_a_large_one_its_team_and_a_vast_one_is_split():
    assert way(280, 12, 2000, 64) == "one rank"
    assert way(2000, 32, 4000, 64) == "team"
    assert way(100_000, 65_536, 200_000, 131_072) == "split"


@pytest.mark.parametrize("n, ranks", [(500, 64), (4000, 64), (100_000, 4096)])
def test_one_rank_takes_no_more_than_its_share_or_the_floor(n, ranks):
    assert 9 * 8 * largest_alone(n, ranks, REAL) ** 2 <= 1.001 * max(pace.MEMORY_FLOOR, 11 * 8 * n * n / ranks)


def test_a_search_that_gets_nowhere_ends_at_about_the_cost_of_the_leaf(monkeypatch):
    """Every circle seems to work until it is refined, so only the budget ends the search early."""
    monkeypatch.setattr("distproj._divide.split.Search._best_within", lambda *_: None)
    A, B = random_pencil(400)
    result = generalized_schur(A, B, leaf_size=100)
    assert_schur_form(A, B, *factors(result))
    (leaf,) = result.report["leaves"]
    assert leaf["driver"] == "multishift" and "would take longer" in leaf["reason"]
    task = Task(400, 1, REAL, True, np.inf)
    allowed = 2 * task.team_seconds() + (costs._IN_DOUBLE + 1) * task.split_seconds()
    assert result.report["per_rank"][0]["flops"] / pace.FLOP_RATE < allowed
