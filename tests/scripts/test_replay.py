"""The replay, on records whose critical path is known, and on a real job."""

import shutil

import numpy as np
import pytest

from support import ROOT, is_open_mpi, launch


@pytest.fixture
def path(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    from replay import path

    return path


def trace(path, *events):
    """Each is the seconds before it, its kind, its label, the other rank and its bytes."""
    rows = [(cpu, kind, label, 1, 2, peer, 0, nbytes, 7) for cpu, kind, label, peer, nbytes in events]
    return np.array(rows, path.EVENT)


def test_the_path_crosses_to_the_rank_that_is_waited_for(path):
    sender = trace(path, (5.0, path.SEND, 1, 1, 100), (0.5, path.MARK, 1, -1, 0))
    receiver = trace(path, (1.0, path.POST, 2, 0, 100), (1.0, path.WAIT, 2, -1, 0), (3.0, path.MARK, 3, -1, 0))
    replay = path.Replay([sender, receiver], path.Network(latency=0.25, bandwidth=50))
    assert replay.seconds == 5 + 2 + 0.25 + 3
    assert replay.by_label() == {1: (2.75, 5.0, 0.0), 2: (1.0, 0.0, 2.25), 3: (1.5, 3.0, 0.0)}


def test_records_that_do_not_match_are_refused(path):
    waiting = trace(path, (1.0, path.ALL, 1, -1, 8), (0.0, path.MARK, 1, -1, 0))
    with pytest.raises(ValueError, match="do not match"):
        path.Replay([waiting, trace(path, (1.0, path.MARK, 1, -1, 0))], path.Network())


@pytest.mark.slow
def test_a_solve_is_replayed_with_every_call_that_it_makes():
    arguments = "replay --ranks 8 --phases -- schur --gallery convection-1d:260 --leaf-size 100"
    job = launch(ROOT / "scripts/scaling.py", *arguments.split())
    if not (is_open_mpi() and shutil.which("mpicc")):
        assert job.returncode and "needs Open MPI" in job.stderr
        return
    assert job.returncode == 0, job.stderr
    ranks, seconds = job.stdout.splitlines()[2].split("|")[1:3]
    assert int(ranks) == 8 and float(seconds) > 0 and "hessenberg" in job.stderr
