"""Where on the diagonal each leaf lies, and how many ranks solved it."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..._leaf.on_team import DRIVER

_KINDS = (False, "LAPACK on one rank", "0.7"), (True, "multishift QR on the block's ranks", "tab:orange")


def has_team_leaves(report: dict[str, Any]) -> bool:
    return any(leaf.get("driver") == DRIVER for leaf in report["leaves"])


def draw_leaves(axes: Axes, report: dict[str, Any]) -> None:
    for on_team, label, colour in _KINDS:
        bars = [
            (leaf["offset"], leaf["ranks"], leaf["size"])
            for leaf in report["leaves"]
            if (leaf["driver"] == DRIVER) == on_team
        ]
        if bars:
            axes.bar(*zip(*bars, strict=True), align="edge", color=colour, edgecolor="white", label=label)
    axes.set(title="Blocks that were solved without a split", xlabel="row of the Schur form", ylabel="ranks")
    axes.set(xlim=(0, report["n"]), ylim=(0, 1.5 * max(leaf["ranks"] for leaf in report["leaves"])))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.legend(loc="upper right", fontsize="small")
