"""Words and numbers on axes are plain text, so that no name is ever read as markup."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tdabc_cli.wording import shortened

if TYPE_CHECKING:
    from tdabc_cli.models.interface import Model

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Quantity:
    """A quantity is what an axis shows, with its units."""

    title: str
    units: str = ""

    @property
    def label(self) -> str:
        """Give the title, with any units in brackets."""
        return f"{self.title} ({self.units})" if self.units else self.title


def quantity_of(name: str, model: "Model | None") -> Quantity:
    """Title a parameter as its model does, or else by its name. Another program's file has no model."""
    scalar = model.parameters[name] if model else None
    if scalar and scalar.axis_label:
        return Quantity(*scalar.axis_label)
    return Quantity(shortened(name), shortened(scalar.units, 24) if scalar else "")


def number(value: float, digits: int = 3) -> str:
    """Write a number to so many significant digits, as a journal sets it: 13.9, 4.03×10⁻⁵."""
    if value == 0 or 1e-3 <= abs(value) < 1e6:
        return f"{float(f'{value:.{digits}g}'):,.12g}".replace("-", "−")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return f"{float(mantissa):g}×".replace("-", "−").removeprefix("1×") + power


def plain_ticks(axis: Axis, most: int = 5, whole: bool = False) -> None:
    """Tick a linear axis at round numbers, with about `most` intervals or fewer."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole))

    def text(value: float, _: int) -> str:
        """Write a tick in the notation that suits the whole axis."""
        decimal = 1e-3 <= np.abs(axis.get_view_interval()).max() < 1e9
        return f"{round(value, 12):z,.12g}".replace("-", "−") if decimal else number(value, 9)

    axis.set_major_formatter(FuncFormatter(text))


def decade_ticks(axis: Axis, low: float, high: float, most: int = 5) -> None:
    """Label an axis whose coordinate is log10 of a quantity, from low to high."""
    decades = np.arange(math.floor(low), math.ceil(high) + 1)

    def within(multiples: Sequence[float]) -> np.ndarray:
        places = (decades[:, None] + np.log10(multiples)).ravel()
        return places[(low <= places) & (places <= high)]

    ticks = next((t for t in map(within, ([1, 2, 5], [1, 3])) if len(t) < most), within([1]))
    if len(ticks) < 2:
        ticks = within([1, 3]) if len(within([1, 3])) > 1 else within([1, 2, 5])
    if len(ticks) < 2:
        ticks = np.log10(np.unique([float(f"{10**x:.2e}") for x in np.linspace(low, high, 5)[[1, 3]]]))
    ticks = ticks[:: math.ceil(len(ticks) / most)]
    axis.set_ticks(ticks, [number(10**tick) for tick in ticks])
    axis.set_ticks(within(range(1, 10)) if high - low < 8 else [], minor=True)


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label row i at height i, with the first on top."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
