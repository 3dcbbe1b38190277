"""Reads and plots the runs of the Spanwise flow solver.

>>> run = spanwise.open("runs/cylinder")
>>> run.forces.plot(y="cylinder_cl")
>>> run.mean().plot("uv")
"""

from os import PathLike

from ._fields import Field, Snapshot
from ._files import RunError
from ._run import Run

__all__ = ["Field", "Run", "RunError", "Snapshot", "open"]


def open(folder: str | PathLike[str]) -> Run:
    """Opens the folder that `spanwise run` wrote. The run may still be in progress."""
    return Run(folder)
