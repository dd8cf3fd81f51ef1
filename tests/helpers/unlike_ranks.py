"""Every public solve on ranks that stand for unlike processors: mpirun -n 2 python unlike_ranks.py quick|all [CASE ...]

Each odd rank turns off the vector kernels of NumPy and OpenBLAS before it loads them, which needs nothing of the
launcher, and orders ties backwards wherever a sort does not promise to be stable.
"""

import faulthandler
import os
import platform
import subprocess
import sys
import traceback
import warnings
from collections import defaultdict
from functools import wraps

from mpi4py import MPI

WORLD = MPI.COMM_WORLD
SECONDS_A_CASE = 120
COLLECTIVES = "broadcast start_broadcast add_up maximum sum_on_first collect announce counts_for_me split".split()  # noqa: SIM905
OLDEST_CORE = {"x86_64": "Nehalem", "aarch64": "ARMV8"}
FEATURES = "from numpy._core._multiarray_umath import __cpu_dispatch__ as names; print(*names)"


def become_an_older_processor():
    assert "numpy" not in sys.modules
    names = subprocess.run([sys.executable, "-c", FEATURES], capture_output=True, text=True, check=True).stdout
    os.environ["NPY_DISABLE_CPU_FEATURES"] = names.strip()
    if core := OLDEST_CORE.get(platform.machine()):
        os.environ["OPENBLAS_CORETYPE"] = core
    import numpy as np

    argsort = np.argsort

    def ties_backwards(a, axis=-1, kind=None, **keywords):
        if kind or keywords or np.ndim(a) != 1:
            return argsort(a, axis, kind, **keywords)
        return len(a) - 1 - argsort(np.asarray(a)[::-1], kind="stable")

    np.argsort = ties_backwards


def record_collectives():
    """The calls on each group of ranks, by the group's ranks in the world: their names and their buffers' sizes."""
    from distproj._mpi.channel import Channel

    calls = defaultdict(list)

    def recorded(method):
        @wraps(method)
        def call(channel, first, *more, **keywords):
            groups = channel.comm.group, WORLD.group
            members = tuple(MPI.Group.Translate_ranks(groups[0], range(channel.size), groups[1]))
            for group in groups:
                group.Free()
            is_object = method.__name__ in ("collect", "announce", "split")
            calls[members].append((method.__name__, None if is_object else first.nbytes))
            return method(channel, first, *more, **keywords)

        return call

    for name in COLLECTIVES:
        setattr(Channel, name, recorded(getattr(Channel, name)))
    return calls


def fingerprint(value):
    """Everything that a caller gets, to the bit."""
    if hasattr(value, "tobytes"):
        return value.shape, value.tobytes()
    if isinstance(value, tuple | list):
        return [fingerprint(part) for part in value]
    if hasattr(value, "__dataclass_fields__"):
        return {name: fingerprint(part) for name, part in vars(value).items()}
    return repr(value)


def run(case, calls):
    from distproj import DistprojError

    calls.clear()
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            outcome = case(WORLD)
        except DistprojError as error:
            assert "refused" in case.__name__, error
            outcome = error
    everyone = WORLD.allgather((dict(calls), fingerprint(outcome), [str(warning.message) for warning in caught]))
    assert calls, "no collective call was seen"
    for members, mine in calls.items():
        assert all(everyone[rank][0][members] == mine for rank in members), f"the calls of {members} differ"
    assert all(other[1] == everyone[0][1] for other in everyone), "the results differ"
    assert all(other[2] == everyone[0][2] for other in everyone), "the warnings differ"


def main(which, *names):
    if WORLD.rank % 2:
        become_an_older_processor()
    from tied_spectra import FURTHER, QUICK

    calls = record_collectives()
    for case in QUICK + FURTHER * (which == "all"):
        if case.__name__ in names or not names:
            faulthandler.dump_traceback_later(SECONDS_A_CASE, exit=True)
            if WORLD.rank == 0:
                print(case.__name__, flush=True)
            run(case, calls)
    faulthandler.cancel_dump_traceback_later()
    if WORLD.rank == 0:
        print("all agreed")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except BaseException:
        traceback.print_exc()
        sys.stderr.flush()
        WORLD.Abort(1)
