"""Line plots and animations, drawn with Matplotlib."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib import pyplot
from matplotlib.animation import FuncAnimation
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ._fields import Snapshot


def curves(table: pd.DataFrame, ax: Axes | None, **axes: Any) -> Axes:
    """Plots each column against the index. The keyword arguments go to `Axes.set`."""
    if ax is None:
        ax = pyplot.subplots(layout="constrained")[1]
    for name in table.columns:
        ax.plot(table.index, table[name], label=name)
    ax.set(**{"xlabel": table.index.name, **axes})
    ax.legend()
    return ax


def curves_with_bands(table: pd.DataFrame, names: Sequence[str], ax: Axes | None) -> Axes:
    """Plots the named columns, each in a band whose half-width is the column `NAME_error`."""
    ax = curves(table[list(names)], ax)
    for name, line in zip(names, ax.get_lines()[-len(names) :], strict=True):
        if f"{name}_error" in table:
            low, high = (table[name] + sign * table[f"{name}_error"] for sign in (-1, 1))
            ax.fill_between(table.index, low, high, color=line.get_color(), alpha=0.25, lw=0)
    return ax


def animation(
    snapshots: Sequence[Snapshot], name: str, plane: int, limit: float | None, **axes: Any
) -> FuncAnimation:
    """Animates the quantity `name` in one plane, with a frame for each snapshot."""
    figure, ax = pyplot.subplots(figsize=(9, 4), layout="compressed")
    # The last snapshot has the developed flow, so it sets the colour scale.
    colours = snapshots[-1].plane(plane).plot(name, ax, limit)
    ax.set(**axes)

    def show(snapshot: Snapshot) -> list[Artist]:
        colours.set_array(snapshot.plane(plane)[name])
        return [colours, ax.set_title(f"time {snapshot.time:.2f}")]

    return FuncAnimation(figure, show, frames=snapshots, interval=80)
