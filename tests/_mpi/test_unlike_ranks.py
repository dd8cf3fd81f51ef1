"""Ranks whose kernels round differently must still take the same path. The job is helpers/unlike_ranks.py."""

import pytest

from support import ROOT, launch, slow


@pytest.mark.parametrize(("ranks", "cases"), [(2, "quick"), slow(2, "all"), slow(3, "quick"), slow(4, "quick")])
def test_unlike_ranks_agree(ranks, cases):
    job = launch(ROOT / "tests" / "helpers" / "unlike_ranks.py", cases, ranks=ranks, timeout=500)
    assert job.returncode == 0, job.stdout + job.stderr
    assert "all agreed" in job.stdout
