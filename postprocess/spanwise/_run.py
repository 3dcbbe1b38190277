"""The `Run` class, which reads the tables, averages and snapshots in a run's folder."""

from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes

from . import _plots
from ._fields import Field, Snapshot, read_averages
from ._files import RunError, read_json, read_table, require

_NEEDS_STATISTICS = "it needs [statistics] in the case, and a time past its `start`"
_WRITTEN_AT_END = "it is written at the end of a run that passes statistics.start"


class Run:
    """The results in a run's folder.

    Each table is read when it is first used. Open the folder again to see newer rows.
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder)
        path = self._file("summary.json", "give the folder that `spanwise run` wrote")
        self.summary: dict[str, Any] = read_json(path, "format_version")

    def __repr__(self) -> str:
        return f"<Run in {self.folder}: {self.summary['status']} at time {self.summary['time']:g}>"

    def _file(self, name: str, hint: str) -> Path:
        return require(self.folder / name, hint)

    @cached_property
    def forces(self) -> pd.DataFrame:
        """The force coefficients, indexed by time."""
        return read_table(self._file("forces.csv", "it needs forces.on in the case"), "time")

    @cached_property
    def probes(self) -> pd.DataFrame:
        """The velocity and pressure at the probes, indexed by time."""
        return read_table(self._file("probes.csv", "it needs probes.points in the case"), "time")

    @cached_property
    def energy(self) -> pd.DataFrame:
        """The kinetic energy per volume of each Fourier mode, indexed by time."""
        return read_table(self._file("energy.csv", "wait until the run has started"), "time")

    @cached_property
    def spectra(self) -> pd.DataFrame:
        """The power spectral densities of drag, lift and probe signals, indexed by frequency."""
        return read_table(self._file("spectra.csv", _WRITTEN_AT_END), "frequency")

    @cached_property
    def wall(self) -> pd.DataFrame:
        """The pressure and skin-friction coefficients at each wall node."""
        return read_table(self._file("wall.csv", "it needs a wall, and a checkpoint or the end"))

    @cached_property
    def profiles(self) -> dict[str, pd.DataFrame]:
        """The table of each profile in `statistics.profiles`, keyed by its name."""
        return {path.stem: read_table(path) for path in sorted(self.folder.glob("profiles/*.csv"))}

    def table(self, name: str) -> pd.DataFrame:
        """Reads any CSV table, such as "bulk" or "correlations", indexed by its first column."""
        choices = ", ".join(sorted(path.stem for path in self.folder.glob("*.csv")))
        table = read_table(self._file(f"{name}.csv", f"the choices are: {choices}"))
        return table.set_index(table.columns[0])

    def mean(self) -> Field:
        """Reads the flow averaged over time and z, and the Reynolds stresses."""
        return read_averages(self._file("mean.vtkhdf", _NEEDS_STATISTICS))

    def phase(self, index: int) -> Field:
        """Reads the phase averages in one bin of the lift cycle. Bins are numbered from 0."""
        return read_averages(
            self._file(f"phases/phase_{index:02}.vtkhdf", "it needs statistics.phases")
        )

    def budget(self) -> Field:
        """Reads the terms of the turbulent kinetic energy budget."""
        return read_averages(self._file("budget.vtkhdf", "it needs statistics.budget = true"))

    def scalar(self, name: str) -> Field:
        """Reads a scalar's mean `value`, its variance and its turbulent fluxes."""
        hint = f"it needs [scalars.{name}] and [statistics] in the case"
        return read_averages(self._file(f"scalars/{name}.vtkhdf", hint))

    def sample(
        self, start: Sequence[float], end: Sequence[float], points: int = 201, errors: bool = False
    ) -> pd.DataFrame:
        """Samples the mean flow and the Reynolds stresses along a line, as `Field.sample` does."""
        return self.mean().sample(start, end, points, errors)

    @cached_property
    def snapshots(self) -> list[Snapshot]:
        """The run's snapshots, in order of time."""
        path = self._file("snapshots.vtkhdf.series", "no snapshot has been written")
        files = read_json(path, "spanwise_format_version")["files"]
        return [Snapshot(self.folder / file["name"]) for file in files]

    def plot_forces(self, ax: Axes | None = None) -> Axes:
        """Plots drag and lift, without the first 1 % of rows, which hold the impulsive start."""
        table = self.forces.filter(regex="_c[dl]$").iloc[len(self.forces) // 100 + 1 :]
        return _plots.curves(table, ax, ylabel="force coefficient")

    def plot_energy(self, ax: Axes | None = None) -> Axes:
        """Plots the energy histories of the lowest four Fourier modes and the highest one."""
        names = list(dict.fromkeys([*self.energy.columns[:4], self.energy.columns[-1]]))
        return _plots.curves(self.energy[names], ax, ylabel="energy per volume", yscale="log")

    def plot_spectrum(self, *signals: str, ax: Axes | None = None) -> Axes:
        """Plots columns of `spectra`, by default the lifts, as densities per unit Strouhal number."""
        table = self.spectra[list(signals)] if signals else self.spectra.filter(regex="_cl$")
        rate = self.summary["scales"]["velocity"] / self.summary["scales"]["length"]
        table = (table * rate).set_axis(table.index / rate).loc[:2.0].iloc[1:]
        return _plots.curves(table, ax, xlabel="St", ylabel="power spectral density", yscale="log")

    def plot_profile(
        self, profile: str | pd.DataFrame, *names: str, ax: Axes | None = None
    ) -> Axes:
        """Plots columns, by default u and v, with their 95 % confidence intervals as bands.

        `profile` is a name in `statistics.profiles`, or a table from `sample` with `errors`.
        """
        if isinstance(profile, str):
            hint = (
                f"the choices are: {', '.join(self.profiles)}" if self.profiles else _WRITTEN_AT_END
            )
            profile = read_table(self._file(f"profiles/{profile}.csv", hint))
        along = max("xy", key=lambda axis: profile[axis].max() - profile[axis].min())
        return _plots.curves_with_bands(profile.set_index(along), names or ("u", "v"), ax)

    def plot_wall(self, group: str, *names: str, ax: Axes | None = None) -> Axes:
        """Plots columns of `wall` along a group, by default `cp_mean`, with confidence bands."""
        table = self.wall[self.wall["group"] == group]
        if table.empty:
            choices = ", ".join(self.wall["group"].unique())
            raise RunError(f"{self.folder}: it has no wall {group}; the choices are: {choices}")
        return _plots.curves_with_bands(table.set_index("s"), names or ("cp_mean",), ax)

    def animate(
        self, name: str = "vorticity_z", plane: int = 0, limit: float | None = None, **axes: Any
    ) -> FuncAnimation:
        """Animates a quantity in one plane, with a frame for each snapshot.

        The keyword arguments `axes` are settings of the axes, such as `xlim=(-2, 15)`.
        """
        if len(self.snapshots) < 2:
            raise RunError(
                f"{self.folder}: it has one snapshot; set output.snapshot_every for more"
            )
        return _plots.animation(self.snapshots, name, plane, limit, **axes)
