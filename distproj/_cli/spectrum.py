"""The spectrum command."""

import argparse
from collections.abc import Sequence
from typing import Any

from .._linalg.team import Team
from .._solve.options import SpectrumOptions
from .._solve.polynomial.solve import POLYNOMIAL, PolynomialOptions
from .._solve.solution import Model, Solution, on_pencil
from .._solve.spectrum import compute_spectrum
from . import backends, estimate
from .arguments import shared_options, spectrum_parser
from .inertia import Rows
from .job import run_command
from .run import run
from .summary import summary


def main(argv: Sequence[str] | None = None) -> int:
    parser = spectrum_parser()
    backends.add_arguments(parser)
    estimate.add_arguments(parser)
    return run_command(parser, argv, _run)


def _run(arguments: argparse.Namespace, team: Team) -> None:
    model: Model[Any] = POLYNOMIAL if arguments.polynomial else on_pencil(compute_spectrum)
    options = (PolynomialOptions if arguments.polynomial else SpectrumOptions)(
        leaf_size=arguments.leaf_size,
        sort=arguments.region,
        left=arguments.eigenvectors,
        right=arguments.eigenvectors,
        strategy=arguments.strategy,
        **shared_options(arguments),
    )
    run(arguments, team, model, options, _summary)


def _summary(solution: Solution) -> tuple[str, Rows]:
    report = solution.report
    kind = report["output"]
    if polynomial := report.get("polynomial"):
        kind += f", the companion form of a polynomial of degree {polynomial['degree']} and order {polynomial['order']}"
    return kind, summary(solution)
