"""The result directory. It is complete exactly when report.json is in it.

Several files cannot be replaced in one step. So while they are, the earlier result is whole in a folder of its own,
and the next run puts it back if this one was killed in that moment.
"""

import csv
import io
import json
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError, file_errors
from .._linalg.arrays import Array
from .._linalg.matrix import Matrix
from .._linalg.team import Team
from .durable import STAGING_PREFIX, sync_folder, write_durably
from .raw import write_shared
from .writing import write_matrix

_REPORT = "report.json"
_EIGENVALUES = "eigenvalues.csv"
_LABELS = "row_labels.csv"
_ARRAYS: tuple[str, ...]
_ARRAYS = ("S", "T", "Q", "Z", "alpha", "beta", "VL", "VR", "left_scale", "right_scale", "right", "left", "PR", "PL")
_ARRAYS += ("eigenvalues", "errors", "in_doubt", "left_exponent", "right_exponent", "A_restricted", "B_restricted")
_RESULT_FILES = (_REPORT, _EIGENVALUES, _LABELS, "row_labels.npy", *(f"{name}.npy" for name in _ARRAYS))
_EARLIER = ".earlier-result"
_ASIDE = "another-result-"


def check_destination(folder: Path, team: Team, *, force: bool) -> None:
    """Find out before the solve whether its result could be written. Leaves nothing behind."""
    trial = folder
    with team.together(), file_errors("write to", folder):
        if team.rank == 0:
            _recover(folder)
            if not force and (taken := [name for name in _RESULT_FILES if (folder / name).exists()]):
                raise InputError(f"{folder} already holds a result ({taken[0]}). Pass --force to replace it.")
            nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
            trial = Path(tempfile.mkdtemp(prefix=STAGING_PREFIX, dir=nearest))
    trial = team.broadcast(trial)
    try:
        write_shared(team, trial / "trial", [(team.rank, np.ones(1, np.uint8))], team.size)
    except InputError as error:
        unseen = team.sum(np.array([not trial.is_dir()], np.intp))[0]
        shared = f" {unseen} rank(s) do not see that folder, so choose a shared file system." if unseen else ""
        raise InputError(f"A trial of writing to {folder} failed. {error}{shared}") from None
    finally:
        if team.rank == 0:
            shutil.rmtree(trial, ignore_errors=True)


def write_result(
    folder: Path,
    team: Team,
    matrices: Mapping[str, Matrix],
    lists: Mapping[str, Array],
    report: dict[str, Any],
    *,
    force: bool,
) -> None:
    """Write everything aside and then move it in, so that a failed write spares an earlier result."""
    staging = folder
    with team.together(), file_errors("write to", folder):
        if team.rank == 0:
            folder.mkdir(parents=True, exist_ok=True)
            staging = Path(tempfile.mkdtemp(prefix=STAGING_PREFIX, dir=folder))
    staging = team.broadcast(staging)
    try:
        for name, matrix in matrices.items():
            write_matrix(staging / f"{name}.npy", matrix)
        with team.together(), file_errors("write to", folder):
            if team.rank == 0:
                for name in lists.keys() - ({"eigenvalues"} if "alpha" in lists else set()):  # their ratio
                    np.save(buffer := io.BytesIO(), lists[name])
                    write_durably(staging / f"{name}.npy", buffer.getvalue())
                if "eigenvalues" in lists:
                    write_durably(staging / _EIGENVALUES, _table(lists["eigenvalues"], lists.get("errors")))
                if "row_labels" in lists:
                    write_durably(staging / _LABELS, _labels(lists["row_labels"]))
                write_durably(staging / _REPORT, (json.dumps(report, indent=1, allow_nan=False) + "\n").encode())
                _move_in(staging, folder, force=force)
                shutil.rmtree(staging, ignore_errors=True)  # before another rank goes on, and looks into the folder
    except BaseException:
        if team.rank == 0:
            shutil.rmtree(staging, ignore_errors=True)
        raise


def _table(eigenvalues: Array, errors: Array | None) -> bytes:
    columns = {"real": eigenvalues.real, "imag": eigenvalues.imag} | ({} if errors is None else {"error": errors})
    rows = zip(*(map(repr, column.tolist()) for column in columns.values()), strict=True)
    return "".join(",".join(row) + "\n" for row in (columns, *rows)).encode()


def _labels(labels: Array) -> bytes:
    names = ["node", "dof"] if labels.shape[1] == 2 else ["label"]
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([names, *labels.tolist()])
    return text.getvalue().encode()


def _move_in(staging: Path, folder: Path, *, force: bool) -> None:
    _recover(folder)
    if _result_files(folder):
        if not force:  # another job with the same --out has finished first
            sync_folder(staging)
            aside = staging.rename(folder / staging.name.replace(STAGING_PREFIX, _ASIDE, 1))
            shutil.copymode(folder, aside)
            raise InputError(
                f"A result appeared in {folder} during this solve, and was not replaced without --force. "
                f"This solve's result is in {aside}."
            )
        _duplicate(folder, staging / _EARLIER).rename(folder / _EARLIER)
        sync_folder(folder)
    try:
        _replace_files(staging, folder)
    finally:
        _recover(folder)


def _recover(folder: Path) -> None:
    """After `_move_in`, however it ended: put the earlier result back unless a complete one is in place."""
    earlier = folder / _EARLIER
    if not earlier.is_dir():
        return
    with tempfile.TemporaryDirectory(prefix=STAGING_PREFIX, dir=folder, ignore_cleanup_errors=True) as scratch:
        if not (folder / _REPORT).exists():
            _replace_files(_duplicate(earlier, Path(scratch, "restored")), folder)
        earlier.rename(Path(scratch, "discarded"))  # in one step, so that a part of it is never taken for the whole


def _replace_files(source: Path, folder: Path) -> None:
    """The report goes first and comes last, on the disk too."""
    (folder / _REPORT).unlink(missing_ok=True)
    sync_folder(folder)
    for file in _result_files(folder):
        file.unlink()
    for file in sorted(source.iterdir(), key=lambda file: file.name == _REPORT):
        if file.name == _REPORT:
            sync_folder(folder)
        file.replace(folder / file.name)
    sync_folder(folder)


def _duplicate(folder: Path, target: Path) -> Path:
    """A new folder with the same result. It takes no room where the file system has hard links."""
    target.mkdir()
    for file in _result_files(folder):
        try:
            os.link(file, target / file.name, follow_symlinks=False)
        except (OSError, NotImplementedError):
            shutil.copy2(file, target / file.name, follow_symlinks=False)
    sync_folder(target)
    return target


def _result_files(folder: Path) -> list[Path]:
    return [folder / name for name in _RESULT_FILES if os.path.lexists(folder / name)]
