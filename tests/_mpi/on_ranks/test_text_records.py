"""Text of which each rank parses its own records, and --transpose, on several ranks."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import exports
from distproj import InputError
from distproj._mpi.launch import team_of
from support import whole
from writers import displayed, entry_list, octave, opened, petsc, sample, table

WRITERS = {
    "octave": lambda a: octave("A", a).encode(),
    "displayed": lambda a: displayed(a).encode(),
    "typed": lambda a: f"A = [{table(a, ' ')}];".encode(),
    "entries": lambda a: entry_list(a).encode(),
    "quadruple": lambda a: petsc(a, scalar="quadruple"),
}


@pytest.fixture
def read(comm, shared_path, monkeypatch):
    monkeypatch.setattr("distproj._io.readers.sparse.ENTRIES_A_ROUND", 200)

    def read(content, *options):
        if comm.rank == 0:
            (shared_path / "f").write_bytes(content)
        comm.Barrier()
        given = opened(shared_path / "f", *options, team=team_of(comm))
        return whole(given.load(given.dtype)[0])

    return read


@pytest.mark.parametrize("form", WRITERS)
def test_transposed(read, form):
    a = sample(37, complex)
    assert_array_equal(read(WRITERS[form](a), "--transpose"), a.T)


def test_fewer_records_than_ranks(read):
    assert_array_equal(read(b"A = [7];"), [[7]])


def test_a_fault_that_one_rank_finds_stops_all(read):
    with pytest.raises(InputError, match="line 3: entry 3"):
        read(b"A = [1 2 3\n4 5 6\n7 8 x];")


@pytest.mark.parametrize("form", exports.WRITERS | exports.REAL_WRITERS)
def test_exports(read, form):
    a = exports.structure(37, complex if form in exports.WRITERS else float)
    assert_array_equal(read((exports.WRITERS | exports.REAL_WRITERS)[form](a).encode()), a)


def test_mirrored(read):
    lower = np.tril(exports.structure(37))
    assert_array_equal(read(exports.triplets(lower).encode(), "--symmetric"), lower + np.tril(lower, -1).T)


def test_an_entry_that_two_ranks_read_is_refused(read):
    text = exports.dmig("K", exports.structure(20)) + "DMIG,K,2,1,,2,1,1.\n"
    with pytest.raises(InputError, match=f"line {len(text.splitlines())}: an entry of K was given before"):
        read(text.encode())
