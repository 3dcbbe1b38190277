"""The usual figures of a wake."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib import pyplot
from matplotlib.animation import FuncAnimation
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ._fields import Snapshot


def curves(table: pd.DataFrame, ax: Axes | None, **axes: Any) -> Axes:
    if ax is None:
        ax = pyplot.subplots(layout="constrained")[1]
    for name in table.columns:
        ax.plot(table.index, table[name], label=name)
    ax.set(**{"xlabel": table.index.name, **axes})
    ax.legend()
    return ax


def animation(
    snapshots: Sequence[Snapshot], name: str, plane: int, limit: float | None, **axes: Any
) -> FuncAnimation:
    figure, ax = pyplot.subplots(figsize=(9, 4), layout="compressed")
    # The last has the developed flow, and so sets the scale.
    colours = snapshots[-1].plane(plane).plot(name, ax, limit)
    ax.set(**axes)

    def show(snapshot: Snapshot) -> list[Artist]:
        colours.set_array(snapshot.plane(plane)[name])
        return [colours, ax.set_title(f"time {snapshot.time:.2f}")]

    return FuncAnimation(figure, show, frames=snapshots, interval=80)
