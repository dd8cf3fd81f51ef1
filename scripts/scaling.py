"""The scaling study: sweep orders and rank counts, collect the reports into results.csv, and draw them."""

import argparse
import importlib.util
import math
import os
import shlex
import signal
import sys
from pathlib import Path

from replay import run as replay
from study import results, tables
from study.runs import Point, Settings, Study, StudyError, run_as_jobs, run_here, usable_cores

from distproj._blocks.engine import SMALL_BLOCK
from distproj._io.gallery import GALLERY

_EXAMPLES = """\
examples:
  python scripts/scaling.py strong --orders 1000 2000 --ranks 1 2 4 --out strong
  python scripts/scaling.py weak --orders 2000 --ranks 4 16 64 --sbatch='--time=30' --out weak
  python scripts/scaling.py counters --out counters
  python scripts/scaling.py replay --ranks 2 16 64 -- schur --gallery random:1000
"""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=_EXAMPLES, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(dest="kind", required=True)
    for kind, meaning in (
        ("strong", "time each order on each rank count"),
        ("weak", "time each order on the fewest ranks, and let it grow as the square root of the ranks"),
        ("counters", "count flops, bytes and messages, beside the model; print the tables of docs/scaling.md"),
    ):
        add = commands.add_parser(kind, help=meaning, description=meaning, allow_abbrev=False).add_argument
        add("--out", type=Path, required=True, metavar="DIR", help="the study's folder")
        add("--resume", action="store_true", help="keep the runs that are in DIR, and add the missing ones")
        if kind == "counters":
            add("--order", type=_count, default=1024, metavar="N", help="(default: 1024)")
            add("--ranks", type=_count, nargs="+", default=[1, 4, 16, 64], metavar="P", help="(default: 1 4 16 64)")
            add("--leaf-size", type=_count, metavar="M", help="(default: what the most ranks would split down to)")
        else:
            add("--orders", type=_count, nargs="+", required=True, metavar="N")
            add("--ranks", type=_count, nargs="+", metavar="P", help="(default: 1, 2, 4, ... up to the cores or tasks)")
            add("--leaf-size", type=_count, metavar="M", help="(default: the solver's, so one rank runs plain QZ)")
            add("--sbatch", nargs="?", const="", metavar="OPTIONS", help="queue a job for each run: --sbatch='-t 30'")
        add("--gallery", choices=GALLERY, default="random", metavar="NAME", help="the pencil (default: random)")
        add("--threads", type=_count, default=1, metavar="T", help="for each rank (default: 1)")
        add("--options", default="", help="for every solve, as in --options='--seed 1'")
        add("--launcher", metavar="COMMAND", help="such as 'srun --mpi=pmix'; -n P is appended (default: mpirun)")
        add("--cores", type=_count, metavar="C", help="that the launcher has (default: this machine's, or Slurm's)")
        add("--timeout", type=_count, metavar="SECONDS", help="for each run (default: none)")
    meaning = "time a command on this machine as if each of its ranks had a core"
    replaying = commands.add_parser("replay", help=meaning, description=meaning, allow_abbrev=False)
    replaying.add_argument("--ranks", type=_count, nargs="+", required=True, metavar="P")
    replay.add_arguments(replaying)
    collect = commands.add_parser("collect", help="tabulate and draw the runs that a folder holds; run nothing")
    collect.add_argument("out", type=Path, metavar="DIR")
    parser.set_defaults(sbatch=None)
    return parser.parse_args()


def plan(arguments: argparse.Namespace) -> Study:
    queued = arguments.sbatch is not None
    if queued and (arguments.launcher or arguments.timeout or not arguments.ranks):
        raise StudyError("--sbatch needs --ranks. It takes its launcher from slurm/site.sh, and --sbatch='--time=...'.")
    tasks = None if queued else int(os.environ.get("SLURM_NTASKS", 0))
    cores = arguments.cores or (None if queued or tasks else usable_cores())
    most = tasks or max(1, (cores or 1) // arguments.threads)
    ranks = sorted(set(arguments.ranks or [*(1 << power for power in range(most.bit_length())), most]))
    if tasks and arguments.kind != "counters" and ranks[-1] > tasks:
        raise StudyError(f"This job has {tasks} task(s), too few for {ranks[-1]} ranks.")

    leaf_size = arguments.leaf_size
    if arguments.kind == "counters":
        # One leaf size for all gives every rank count the same tree. Else one rank would run plain QZ.
        leaf_size = leaf_size or max(SMALL_BLOCK, arguments.order // ranks[-1])
        points = [Point(arguments.order, arguments.order, count) for count in ranks]
    else:
        power = 0.5 if arguments.kind == "weak" else 0.0
        points = [Point(n, round(n * math.pow(p / ranks[0], power)), p) for n in arguments.orders for p in ranks]
    options = shlex.split(arguments.options)
    settings = Settings(arguments.kind, arguments.gallery, leaf_size, arguments.threads, cores, options)
    return Study.start(arguments.out, settings, points, resume=arguments.resume)


def present(study: Study) -> None:
    rows, kind = results.collect(study), study.settings.kind
    if not rows:
        return
    results.write_csv(rows, study.folder / "results.csv")
    if kind == "counters":
        print(tables.counters(study, rows), tables.messages_per_qr(study), tables.projections(), sep="\n\n")
    else:
        print(tables.times(rows), results.fit_machine(study), sep="\n\n")
    if not importlib.util.find_spec("matplotlib"):
        print(f"No picture: pip install '.[plot]', then run: scaling.py collect {study.folder}", file=sys.stderr)
        return
    from study import plots

    picture = study.folder / f"{kind}.png"
    if kind == "counters":
        plots.draw_counters(rows, picture)
    else:
        plots.draw_times(rows, picture, weak=kind == "weak")
    print(f"Wrote {study.folder / 'results.csv'} and {picture}", file=sys.stderr)


def main() -> None:
    arguments = parse_arguments()
    if arguments.kind == "replay":
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        replay.replay_all(arguments)
        return
    if arguments.kind == "collect":
        study = Study.load(arguments.out)
    elif arguments.sbatch is not None:
        run_as_jobs(study := plan(arguments), arguments.sbatch)
    else:
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the run in progress is ended too
        run_here(study := plan(arguments), arguments.launcher, arguments.timeout)
    present(study)
    if missing := study.pending():
        logs = ", ".join(study.log(point).name for point in missing)
        raise StudyError(f"{len(missing)} run(s) have no report; see {logs} in {study.folder}. --resume repeats them.")


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"give a positive integer, not {text!r}")
    return int(text)


if __name__ == "__main__":
    try:
        main()
    except (StudyError, OSError, ValueError) as error:
        sys.exit(f"scaling.py: error: {error}")
    except KeyboardInterrupt:
        sys.exit("scaling.py: interrupted. The finished runs are kept; --resume goes on.")
