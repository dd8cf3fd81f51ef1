"""Run the Schur command with these arguments, then count the messages of single QR factorizations on the same ranks.

Both happen in one launch, because starting many ranks on few cores is slow. The counts go to qr.json in --out.
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np

from distproj._cli.job import run_job
from distproj._cli.schur import main as solve
from distproj._linalg import noise
from distproj._linalg.arrays import REAL
from distproj._linalg.team import Team
from distproj._meter import metering


def count(team: Team, n: int) -> dict[str, int]:
    """For the 2n×n stack of a squaring step."""
    rng = np.random.default_rng(0)
    stack = noise.gaussian(team, (n, n), REAL, rng).over(noise.gaussian(team, (n, n), REAL, rng))
    with metering() as meter:
        panels = stack.qr(overwrite=True).panels
    return {"n": n, "ranks": team.size, "panels": len(panels), "messages": max(team.collect(meter.messages))}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--out", type=Path, required=True)
    out = parser.parse_known_args()[0].out

    def measure(team: Team) -> None:
        n = team.broadcast(json.loads((out / "report.json").read_text())["n"] if team.rank == 0 else 0)
        counts = [count(team, order) for order in (n // 4, n // 2, n) if team.size > 1]
        if team.rank == 0:
            (out / "qr.json").write_text(json.dumps(counts))

    return solve(sys.argv[1:]) or run_job(measure)


if __name__ == "__main__":
    sys.exit(main())
