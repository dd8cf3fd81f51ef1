"""The settings of the grid strategy."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class GridParameters:
    """Pass one as `strategy` to run the paper's SCHUR with other than the practical parameters.

    Lengths in the plane refer to the pencil with A and B scaled by powers of two to a norm of about 1.
    """

    perturbation: float | None = None
    """γ, relative to A and B in the Frobenius norm. The default is tol/16."""
    box: float | None = None
    """ω, the side of the grid's squares. The default is γ/n."""
    steps: int | None = None
    """p, the most steps for one line. The default is ⌈log₂(n²/γ)⌉."""
    left: Literal["auto", "qr", "iteration"] = "auto"
    """The left basis comes from QR of B or A times the right one, or from iterating on the adjoint pencil.
    "auto" tries them in that order."""

    def gamma(self, tol: float) -> float:
        return self.perturbation or tol / 16
