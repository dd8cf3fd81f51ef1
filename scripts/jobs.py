"""Running a command under mpirun from a script, and reading its report."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

# Open MPI 4 and 5 would bind a lone rank to one core, which leaves it one BLAS thread.
_UNBOUND = {"OMPI_MCA_hwloc_base_binding_policy": "none", "PRTE_MCA_hwloc_default_binding_policy": "none"}


def mpirun(ranks: int, *arguments: object, timeout: float = 3600, env: dict[str, str] | None = None) -> str:
    """The output of `mpirun -n ranks python arguments`."""
    launcher = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
    command = [launcher, "-n", str(ranks), sys.executable, *map(str, arguments)]
    pipe, settings = subprocess.PIPE, os.environ | (_UNBOUND if ranks == 1 else {}) | (env or {})
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, env=settings) as job:
        try:
            output, errors = job.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            job.terminate()  # unlike a kill, this lets mpirun end its ranks
            sys.exit(f"{' '.join(command)} did not finish within {timeout} s")
    if job.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{errors}")
    return output


def solve(ranks: int, *arguments: object, command: str = "schur", timeout: float = 3600) -> dict[str, Any]:
    """The report of `mpirun -n ranks python -m distproj.schur arguments`, or of another command."""
    with tempfile.TemporaryDirectory() as out:
        mpirun(ranks, "-m", f"distproj.{command}", *arguments, "--out", out, timeout=timeout)
        report: dict[str, Any] = json.loads(Path(out, "report.json").read_text())
    return report
