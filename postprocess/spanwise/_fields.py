"""Fields on the mesh: `Field` holds one plane, and `Snapshot` all planes at one time."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.tri import LinearTriInterpolator, Triangulation
from numpy.typing import NDArray

from ._files import RunError, read_hdf5, require

Array = NDArray[np.float64]

_COMPONENTS = {
    "velocity": ["u", "v", "w"],
    "pressure": ["p"],
    "vorticity": ["vorticity_x", "vorticity_y", "vorticity_z"],
}
# Colours saturate at this quantile of the magnitude, so that peaks at walls do not set the scale.
_SATURATION_QUANTILE = 0.98
# The 97.5 % quantile of Student's t distribution with one degree of freedom for each of 4 cosines.
_T_QUANTILE = 2.776445
# The cell type of 3D grids in format version 1.
_VTK_WEDGE = 13


def _point_data(file: h5py.File, rows: slice, names: Sequence[str] = ()) -> dict[str, Array]:
    """Reads some rows of the named point arrays, or of all, and splits vectors into components."""
    values: dict[str, Array] = {}
    arrays = file["VTKHDF/PointData"]
    for name in names or arrays:
        columns = np.atleast_2d(np.asarray(arrays[name][rows], dtype=float).T)
        values.update(zip(_COMPONENTS.get(name, [name]), columns, strict=True))
    return values


def _triangulation(grid: h5py.Group, layers: int) -> Triangulation:
    """The plane mesh, from the first layer. In 3D, the cells lie between adjacent layers."""
    points = grid["Points"][::layers]
    per_layer = 6 if grid["Types"][0] == _VTK_WEDGE else 12  # one wedge, or three tetrahedra
    stride = 3 if layers == 1 else per_layer * (layers - 1)
    corners = np.stack([grid["Connectivity"][corner::stride] for corner in range(3)], axis=1)
    return Triangulation(points[:, 0], points[:, 1], corners // layers)


class Field(Mapping[str, Array]):
    """Maps the name of each quantity to an array over the vertices of `triangulation`."""

    def __init__(
        self,
        triangulation: Triangulation,
        values: dict[str, Array],
        cosines: dict[str, Array] | None = None,
    ) -> None:
        self.triangulation = triangulation
        self._values = values
        # For each time average, its cosine coefficients, with a row for each cosine.
        self._cosines = cosines or {}

    def __getitem__(self, name: str) -> Array:
        if name not in self._values:
            raise KeyError(f"no quantity {name}; the choices are: {', '.join(self)}")
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def sample(
        self, start: Sequence[float], end: Sequence[float], points: int = 201, errors: bool = False
    ) -> pd.DataFrame:
        """Samples `x`, `y` and every quantity along a line. Values outside the fluid are NaN.

        With `errors`, each `NAME_error` is half the width of the 95 % confidence interval of `NAME`,
        or NaN if it has none.
        """
        x, y = np.linspace(start, end, points).T

        def on_line(values: Array) -> Array:
            return np.asarray(
                LinearTriInterpolator(self.triangulation, values)(x, y).filled(np.nan)
            )

        columns = {name: on_line(values) for name, values in self.items()}
        for name in self if errors else []:
            cosines = [on_line(row) for row in self._cosines.get(name, [])] or [np.nan * x]
            columns[f"{name}_error"] = _T_QUANTILE * np.sqrt(np.mean(np.square(cosines), axis=0))
        return pd.DataFrame({"x": x, "y": y, **columns})

    def plot(
        self, name: str, ax: Axes | None = None, limit: float | None = None, **style: Any
    ) -> Collection:
        """Plots a quantity from blue at `-limit` to red at `limit`.

        The keyword arguments `style` are passed to Matplotlib's `tripcolor`.
        """
        from matplotlib import pyplot

        if ax is None:
            ax = pyplot.subplots(layout="compressed")[1]
        limit = limit or float(np.quantile(np.abs(self[name]), _SATURATION_QUANTILE)) or 1.0
        defaults: dict[str, Any] = {
            "cmap": "RdBu_r",
            "vmin": -limit,
            "vmax": limit,
            "rasterized": True,
        }
        colours: Collection = ax.tripcolor(
            self.triangulation, self[name], shading="gouraud", **(defaults | style)
        )
        ax.set(aspect="equal", xlabel="x", ylabel="y", facecolor="0.3")
        ax.margins(0)
        ax.figure.colorbar(colours, ax=ax, label=name)
        return colours


def read_averages(path: Path) -> Field:
    """Reads a file of time averages, such as `mean.vtkhdf`."""
    with read_hdf5(path) as file:
        cosines = {name: rows[:].T for name, rows in file.get("cosine_coefficients", {}).items()}
        values = _point_data(
            file,
            slice(None),
            [name for name in file["VTKHDF/PointData"] if not name.endswith("_error")],
        )
        return Field(_triangulation(file["VTKHDF"], 1), values, cosines)


class Snapshot:
    """The flow at one `time`, on `planes` planes. Its values are read on demand."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with read_hdf5(path) as file:
            self.time = float(file.attrs["time"])
            self._layers = int(file.attrs["layers"])
        # In 3D, the last layer is the periodic image of the first.
        self.planes = max(self._layers - 1, 1)

    def plane(self, index: int = 0) -> Field:
        """Reads the plane that lies at the fraction `index / planes` of the span."""
        if not 0 <= index < self.planes:
            raise RunError(f"{self._path}: no plane {index}; give 0 to {self.planes - 1}")
        with read_hdf5(self._path) as file:
            values = _point_data(file, slice(index, None, self._layers))
        path = require(self._path.with_name("grid.h5"), "keep it beside the snapshots")
        with read_hdf5(path) as grid:
            return Field(_triangulation(grid, self._layers), values)

    def volume(self) -> dict[str, Array]:
        """Reads each quantity as an array of shape (vertices, planes)."""
        with read_hdf5(self._path) as file:
            quantities = _point_data(file, slice(None)).items()
            return {
                name: values.reshape(-1, self._layers)[:, : self.planes]
                for name, values in quantities
            }
