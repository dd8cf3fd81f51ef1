"""A study's pictures."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from .results import PHASE, Row

_IDEAL = {"color": "grey", "linestyle": ":"}
_MINOR_PHASE = 0.02  # a phase below this share of every run is drawn as part of "other"


def draw_times(rows: list[Row], path: Path, *, weak: bool) -> None:
    """Speed-up, efficiency and time by phase. Oversubscribed runs appear only in the last, hatched."""
    figure = Figure(figsize=(11, 7), layout="constrained")
    axes = figure.subplot_mosaic([["speedup", "efficiency"], ["phases", "phases"]])
    timed = [row for row in rows if not row["oversubscribed"]]
    for index, curve in enumerate(dict.fromkeys(row["curve"] for row in timed)):
        runs = [row for row in timed if row["curve"] == curve]
        ranks = np.array([row["ranks"] for row in runs])
        for name, ideal in (("speedup", ranks / ranks[0]), ("efficiency", np.ones(len(ranks)))):
            axes[name].plot(ranks, ideal, **_IDEAL, label=None if index else "ideal")
            axes[name].plot(ranks, [row[name] for row in runs], "o-", label=f"n {'from' if weak else '='} {curve}")
    for name, label in (("speedup", "speed-up, scaled by n³" if weak else "speed-up"), ("efficiency", "efficiency")):
        _over_ranks(axes[name], timed or rows, label)
    axes["efficiency"].set_ylim(bottom=0)
    if timed:
        axes["speedup"].set_yscale("log", base=2)
        axes["speedup"].yaxis.set_major_formatter("{x:g}")
        axes["speedup"].set_ylim(bottom=0.95 * 2 ** np.floor(np.log2(min(row["speedup"] for row in timed))))
        axes["speedup"].legend(loc="upper left")
    _draw_phases(axes["phases"], rows)
    left_out = len(rows) - len(timed)
    note = f" ({left_out} oversubscribed run(s), hatched, give no speed-up)" if left_out else ""
    figure.suptitle(f"{'Weak' if weak else 'Strong'} scaling{note}")
    figure.savefig(path, dpi=90)


def draw_counters(rows: list[Row], path: Path) -> None:
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    panels = (
        ("flops", 1e9, "Gflop", 1.0, "1/P", 1),
        ("bytes_received", 1e6, "MB received", 0.5, "1/√P", 16),  # on a smaller grid a rank holds much of what it needs
        ("messages", 1e3, "thousand messages", 0.0, None, 1),
    )
    for axes, (name, unit, label, power, law, start) in zip(figure.subplots(1, 3), panels, strict=True):
        runs = [row for row in rows if row[name]]
        if not runs:
            axes.set_visible(False)
            continue
        ranks = np.array([row["ranks"] for row in runs])
        measured = np.array([row[name] / unit for row in runs])
        axes.plot(ranks, measured, "o", label="measured", zorder=3)
        axes.plot(ranks, [row[f"model_{name}"] / unit for row in runs], label="model")
        if law and (large := ranks >= start).sum() > 1:
            axes.plot(ranks[large], measured[large][0] * (ranks[large][0] / ranks[large]) ** power, **_IDEAL, label=law)
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
        _over_ranks(axes, runs, label)
        axes.legend()
    figure.suptitle(f"The busiest rank's counters, n = {rows[0]['n']}")
    figure.savefig(path, dpi=80)


def _draw_phases(axes: Axes, rows: list[Row]) -> None:
    names = list({column: None for row in rows for column in row if column.startswith(PHASE)})
    shares = np.array([[row.get(name, 0.0) for row in rows] for name in names])
    shares /= shares.sum(axis=0)
    major = (shares.max(axis=1) >= _MINOR_PHASE) & (np.array(names) != PHASE + "other")
    layers = [(name.removeprefix(PHASE), share) for name, share, kept in zip(names, shares, major, strict=True) if kept]
    colours = [*colormaps["tab20"].colors[::2], *colormaps["tab20"].colors[1::2]]
    places, bottom = np.arange(len(rows)), np.zeros(len(rows))
    for (name, share), colour in zip([*layers, ("other", shares[~major].sum(axis=0))], colours, strict=False):
        axes.bar(places, share, bottom=bottom, label=name, color=colour)
        bottom += share
    crowded = [place for place, row in enumerate(rows) if row["oversubscribed"]]
    axes.bar(crowded, 1, fill=False, hatch="//", edgecolor="white", linewidth=0)
    axes.set_xticks(places, [f"n = {row['n']}\nP = {row['ranks']}\n{row['seconds']:.3g} s" for row in rows], fontsize=8)
    axes.set(ylabel="share of the time, mean over ranks", ylim=(0, 1))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), reverse=True, fontsize=9)


def _over_ranks(axes: Axes, rows: list[Row], label: str) -> None:
    ranks = sorted({row["ranks"] for row in rows})
    axes.set_xscale("log", base=2)
    axes.set_xticks(ranks, map(str, ranks))
    axes.set_xticks([], minor=True)
    axes.set(xlabel="ranks", ylabel=label)
    axes.grid(alpha=0.3)
