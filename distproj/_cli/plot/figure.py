"""The whole picture: the spectrum on the left, if it was computed, and beside it errors and convergence."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType

from ..._linalg.arrays import Array
from .convergence import Panel, draw_residuals, histories
from .errors import draw_errors
from .leaves import draw_leaves, has_team_leaves
from .spectrum import draw_spectrum
from .tree import Node, grow

_INCHES, _DOTS_PER_INCH = (11.5, 6.0), 100
_INCHES_WITHOUT_SPECTRUM = (11.5, 4.2)


def draw(report: dict[str, Any], lists: dict[str, Array]) -> Figure:
    """A figure of its own, not pyplot's, so that no screen is needed. A split has the same colour in every panel."""
    nodes, roots = grow(report)
    levels = 1 + max((node.depth for node in nodes), default=0)
    colours = ListedColormap(colormaps["viridis"](np.linspace(0.15, 0.85, levels)))

    def colour(node: Node) -> ColorType:
        return colours(node.depth)

    panels: list[Panel] = []
    if "errors" in lists and np.isfinite(lists["eigenvalues"]).any():
        panels.append(partial(draw_errors, lists=lists))
    panels += histories(nodes, colour)
    if nodes:
        panels.append(partial(draw_residuals, nodes=nodes, colour=colour, tol=report["tol"]))
    if has_team_leaves(report):
        panels.append(partial(draw_leaves, report=report))
    has_spectrum = "eigenvalues" in lists
    panels = panels or [partial(_draw_no_split, advise=has_spectrum)]

    inches = _INCHES if has_spectrum else _INCHES_WITHOUT_SPECTRUM
    figure = Figure(figsize=inches, dpi=_DOTS_PER_INCH, layout="constrained")
    title = (
        f"Order {report['n']} on {report['ranks']} rank(s): {len(nodes)} split(s), "
        f"backward error {report['backward_error']:.1e}"
    )
    if has_spectrum:
        places = figure.add_gridspec(len(panels), 2, width_ratios=(5, 4))
        draw_spectrum(figure.add_subplot(places[:, 0]), report, lists, nodes, roots, colour)
        right = [figure.add_subplot(places[row, 1]) for row in range(len(panels))]
    else:
        title = f"The subspace of the {report['selected']} eigenvalue(s) in {report['region']}\n{title}"
        right = list(figure.subplots(1, len(panels), squeeze=False)[0])
    figure.suptitle(title)
    for axes, panel in zip(right, panels, strict=True):
        panel(axes)
    if levels > 1:
        key = ScalarMappable(Normalize(-0.5, levels - 0.5), colours)
        figure.colorbar(key, ax=right, label="depth of the split", ticks=MaxNLocator(integer=True), aspect=40)
    return figure


def _draw_no_split(axes: Axes, *, advise: bool) -> None:
    advice = "\nOne rank splits a pencil when --leaf-size is below its order." if advise else ""
    axes.text(0.5, 0.5, f"There was no split, and so no iteration.{advice}", ha="center", va="center")
    axes.set_axis_off()
