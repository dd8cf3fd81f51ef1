"""Recording a command, or ScaLAPACK beside it, on each of some rank counts. It needs Open MPI and a C compiler."""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from environment import launcher_environment
from study.runs import StudyError
from threadpoolctl import threadpool_limits

from .path import Network, Seconds, replayed

_HERE = Path(__file__).parent
_CORE = 40e9  # flops a second in a product: the core to which times are scaled, since a machine's speed drifts
_PEER_BLOCK = 50


class Run(NamedTuple):
    seconds: float
    rate: float  # of one core, in flops a second
    phases: dict[str, Seconds]
    report: dict[str, Any]

    @property
    def scaled(self) -> float:
        return self.seconds * self.rate / _CORE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--scalapack", action="store_true", help="also replay ScaLAPACK, on a real Gaussian matrix of the same order")
    add("--phases", action="store_true", help="print each critical path by phase")
    add("--latency", type=float, default=3.0, metavar="US", help="of the network (default: 3)")
    add("--bandwidth", type=float, default=2.0, metavar="GB/S", help="out of each rank (default: 2)")
    add("--timeout", type=float, default=3600.0, metavar="SECONDS", help="for each run (default: 3600)")
    add("command", nargs="+", help="after --, as for distproj but without --out: -- schur --gallery random:1000")


def replay_all(arguments: argparse.Namespace) -> None:
    """Prints a row of a Markdown table after each run."""
    network, first = Network(arguments.latency * 1e-6, arguments.bandwidth * 1e9), 0.0
    header = ["Ranks", "Replayed seconds", "Gflop/s", "Scaled to 40", "Over the first", "Backward error"]
    header += ["ScaLAPACK, scaled"] * arguments.scalapack
    print(_row(header), "|---" * len(header) + "|", sep="\n", flush=True)
    for ranks in arguments.ranks:
        run = record(ranks, arguments.command, network, arguments.timeout)
        first = first or run.scaled
        cells = [ranks, f"{run.seconds:.2f}", f"{run.rate / 1e9:.0f}", f"{run.scaled:.2f}", f"{run.scaled / first:.2f}"]
        cells.append(f"{run.report['backward_error']:.1e}")
        if arguments.scalapack:
            cells.append(f"{record(ranks, run.report['n'], network, arguments.timeout).scaled:.2f}")
        print(_row(cells), flush=True)
        if arguments.phases:
            print(f"{'seconds':24}{'mean rank':>10}{'path':>10}{'network':>10}", file=sys.stderr)
            for name, seconds in [*run.phases.items(), ("all", np.sum(list(run.phases.values()), axis=0))]:
                print(f"{name:24}" + "".join(f"{part:10.3f}" for part in seconds), file=sys.stderr)


def record(ranks: int, command: Sequence[str] | int, network: Network, timeout: float) -> Run:
    """A `command` that is a number stands for ScaLAPACK at that order."""
    with tempfile.TemporaryDirectory() as name:
        folder, compiler = Path(name), _open_mpi("mpicc")
        _call([compiler, "-O2", "-shared", "-fPIC", _HERE / "trace.c", "-o", folder / "trace.so"], timeout)
        if isinstance(command, int):
            _call([compiler, "-O2", _HERE / "peer.c", "-o", folder / "peer", "-lscalapack-openmpi", "-lm"], timeout)
            job = [folder / "peer", command, _PEER_BLOCK]
        else:
            job = [sys.executable, _HERE / "job.py", *command, "--out", folder / "result"]
        settings = {"TRACE_DIR": folder, "LD_PRELOAD": folder / "trace.so", "OPENBLAS_NUM_THREADS": 1}
        start = [_open_mpi("mpirun"), "--bind-to", "none", "--mca", "mpi_yield_when_idle", "1", "-n", ranks]
        before = _rate()
        _call([*start, *(part for item in settings.items() for part in ("-x", "{}={}".format(*item))), *job], timeout)
        rate, report = (before + _rate()) / 2, folder / "result" / "report.json"
        seconds, phases = replayed(folder, network)
        return Run(seconds, rate, phases, json.loads(report.read_text()) if report.exists() else {})


def _rate() -> float:
    A, times = np.ones((1000, 1000)), []
    with threadpool_limits(1):
        for _ in range(8):
            start = time.thread_time()
            A @ A
            times.append(time.thread_time() - start)
    return 2e9 / float(np.median(times))


def _open_mpi(name: str) -> str:
    found = shutil.which(f"{name}.openmpi") or (shutil.which("ompi_info") and shutil.which(name))
    if not found or shutil.which("mpiexec.hydra", path=Path(sys.executable).parent):
        raise StudyError(
            "A replay needs Open MPI with its compiler, and a Python environment without the package mpich. On Debian: "
            "apt-get install openmpi-bin libopenmpi-dev libscalapack-openmpi-dev libopenblas0-serial"
        )
    return found


def _call(command: list[Any], timeout: float) -> None:
    words, pipe = list(map(str, command)), subprocess.PIPE
    with subprocess.Popen(
        words, stdin=subprocess.DEVNULL, stdout=pipe, stderr=subprocess.STDOUT, text=True, env=launcher_environment()
    ) as job:
        try:
            output = job.communicate(timeout=timeout)[0]
        except subprocess.TimeoutExpired:
            raise StudyError(f"{words[0]} did not finish within {timeout:g} s. Raise --timeout.") from None
        finally:
            job.terminate()  # unlike a kill, this lets mpirun end its ranks
    if job.returncode:
        raise StudyError(f"{' '.join(words)} failed:\n{output}")


def _row(cells: Sequence[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"
