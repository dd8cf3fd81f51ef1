"""An axis for numbers of either sign that may span many decades."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FixedFormatter, FixedLocator

from ..._linalg.arrays import Array

_RESOLUTION = 1e-10  # a range this far below its values is drawn as a point
_LINEAR_RANGE = 16.0  # an axis is linear while three quarters of the parts lie within this factor of the largest
_SMALLEST, _LARGEST = 1e-290, 1e290  # room for margins and for matplotlib's own arithmetic
_NARROW_RANGE = 100.0  # of the middle eight tenths, below which only the outliers are drawn logarithmically
_SQUEEZED = 50.0  # numbers within this part of a linear axis are about one dot
_WIDEST_RANGE = 1e100
_MARGIN = 0.06
_TICK_GAP = 0.1  # of the axis
_FEW_DECADES = 3.0  # below which powers of ten alone are too few ticks


@dataclass(frozen=True)
class Scale:
    """Linear if `width` is None. Otherwise linear within about `width` of 0 and logarithmic beyond, by asinh.

    The limits are positions on the axis, not values.
    """

    low: float
    high: float
    width: float | None = None

    @staticmethod
    def fitting(parts: Array, noise: Array, lowest: Array | None = None) -> Scale | None:
        """For the real or the imaginary parts of some numbers; None if none of them is above its `noise`.

        The `lowest` few moduli, in order, are not squeezed into one point.
        """
        parts = parts.clip(-_LARGEST, _LARGEST)
        sizes = abs(parts[abs(parts) > noise.clip(_SMALLEST, _LARGEST / 2)])
        if not len(sizes):
            return None
        small, quarter, median, large, largest = np.quantile(sizes, [0.1, 0.25, 0.5, 0.9, 1], method="lower").tolist()
        width = None
        if largest > _LINEAR_RANGE * quarter:
            width = max(median if large < _NARROW_RANGE * small else small, largest / _WIDEST_RANGE)
        if lowest is not None and len(lowest) and (width or largest / _SQUEEZED) > lowest[-1]:
            width = max(float(lowest[0]), largest / _WIDEST_RANGE)
        width = width and 10.0 ** round(math.log10(width))
        low, high = Scale(0, 0, width).position(np.array([parts.min(), parts.max()])).tolist()
        size = max(abs(low), abs(high))
        margin = _MARGIN * (high - low) if high - low > _RESOLUTION * size else size / 2
        return Scale(low - margin, high + margin, width)

    def centred(self) -> Scale:
        """The same scale around 0, for the other axis of a spectrum that lies along this one."""
        reach = (self.high - self.low) / 2 if self.width is None else max(self.high, -self.low)
        return Scale(-reach, reach, self.width)

    def position(self, values: Array) -> Array:
        values = values.clip(-_LARGEST, _LARGEST)
        with np.errstate(over="ignore"):
            return values if self.width is None else np.arcsinh(values / self.width)

    def value(self, positions: Array) -> Array:
        with np.errstate(over="ignore"):
            return positions if self.width is None else self.width * np.sinh(positions)

    def label(self, axis: Axis, name: str) -> None:
        axis.set_label_text(name if self.width is None else f"{name}, logarithmic away from 0")
        if self.width is not None:
            ticks = self._ticks(round(math.log10(self.width)))
            axis.set_major_locator(FixedLocator(list(ticks)))
            axis.set_major_formatter(FixedFormatter(list(ticks.values())))

    def _ticks(self, first: int) -> dict[float, str]:
        """Zero and round numbers from 10**first on, by position, with room for their labels."""
        gap = _TICK_GAP * (self.high - self.low)
        factors = {1: "", 3: r"3{\times}"} if self.high - self.low < _FEW_DECADES * math.log(10) else {1: ""}
        ticks, last = {0.0: "$0$"}, 0.0
        for exponent in range(first, round(math.log10(_LARGEST))):
            for factor, prefix in factors.items():
                place = float(self.position(np.array(factor * 10.0**exponent)))
                if place - last >= gap:
                    ticks |= {place: f"${prefix}10^{{{exponent}}}$", -place: f"$-{prefix}10^{{{exponent}}}$"}
                    last = place
        return {place: text for place, text in ticks.items() if self.low <= place <= self.high}
