"""Opens a run's fields with VTK's own reader, which is the one that ParaView uses."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOHDF import vtkHDFReader

ROOT = Path(__file__).parents[2]
TAU = 2 * np.pi

# The ABC flow, whose vorticity equals its velocity.
CASE = f"""
mesh.rectangle = {{ x = [0, {TAU}], y = [0, {TAU}], cells = [64, 64] }}
span = {{ length = {TAU}, planes = 16 }}
flow.viscosity = 0.1
time = {{ end = 0.2, step = 0.01 }}
initial.velocity = ["sin(z) + cos(y)", "sin(x) + cos(z)", "sin(y) + cos(x)"]
statistics.start = 0.195
output.snapshot_every = 0.1
boundary.left = {{ type = "periodic", with = "right" }}
boundary.top = {{ type = "periodic", with = "bottom" }}
"""


def run(folder, *settings):
    """Runs the case, then moves its folder, as a user who copies it from a cluster does."""
    (folder / "case.toml").write_text(CASE)
    overrides = [word for setting in settings for word in ("--set", setting)]
    command = ["spanwise", "run", folder / "case.toml", "--out", folder / "run", *overrides]
    subprocess.run(command, check=True, capture_output=True)
    return Path(shutil.move(folder / "run", folder / "moved"))


def read(path):
    reader = vtkHDFReader()
    assert reader.CanReadFile(str(path))
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def field(grid, name):
    return vtk_to_numpy(grid.GetPointData().GetArray(name))


def cell_sizes(grid, kind):
    sizes = vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    return vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray(kind))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return run(tmp_path_factory.mktemp("abc"))


def test_every_snapshot_holds_the_exact_fields(folder):
    series = json.loads((folder / "snapshots.vtkhdf.series").read_text())["files"]
    assert [entry["time"] for entry in series] == [0.1, 0.2]
    for entry in series:
        grid = read(folder / entry["name"])
        x, y, z = vtk_to_numpy(grid.GetPoints().GetData()).T
        decay = np.exp(-0.1 * entry["time"])
        sin, cos = np.sin, np.cos
        velocity = decay * np.stack([sin(z) + cos(y), sin(x) + cos(z), sin(y) + cos(x)], axis=1)
        pressure = 1.5 * decay**2 - 0.5 * (velocity**2).sum(axis=1)
        q = decay**2 * (sin(y) * cos(x) + cos(z) * sin(x) + sin(z) * cos(y))
        exact = {"velocity": velocity, "vorticity": velocity, "pressure": pressure, "Q": q}
        for name, values in exact.items():
            assert field(grid, name).dtype == np.float32
            np.testing.assert_allclose(field(grid, name), values, atol=0.01)


def test_the_cells_fill_the_domain_the_right_way_round(folder):
    volumes = cell_sizes(read(folder / "snapshots/snapshot_00000.vtkhdf"), "Volume")
    assert volumes.min() > 0
    assert volumes.sum() == pytest.approx(TAU**3)


def test_the_tetrahedra_conform(folder):
    """A face that its neighbour does not match would appear on the surface."""
    surface = vtkDataSetSurfaceFilter()
    surface.SetInputData(read(folder / "snapshots/snapshot_00000.vtkhdf"))
    surface.Update()
    assert cell_sizes(surface.GetOutput(), "Area").sum() == pytest.approx(6 * TAU**2)


OLD_VTK = """
import sys
from test_paraview import cell_sizes, read
from vtkmodules.vtkCommonCore import vtkVersion
volumes = cell_sizes(read(sys.argv[1]), "Volume")
print(vtkVersion.GetVTKMinorVersion(), volumes.min(), volumes.sum())
"""


def test_an_old_vtk_reads_the_same_cells_without_a_warning(folder):
    old = Path(sys.prefix) / "old-vtk"
    if not old.is_dir():
        pytest.skip("`make test` installs the old VTK")
    path = os.pathsep.join([str(old), str(Path(__file__).parent)])
    command = [sys.executable, "-Bc", OLD_VTK, folder / "snapshots/snapshot_00000.vtkhdf"]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": path}, check=True, capture_output=True, text=True
    )
    minor, smallest, total = map(float, done.stdout.split())
    assert minor < 7 and not done.stderr
    assert smallest > 0 and total == pytest.approx(TAU**3)


def test_the_indexes_for_paraview_5_11_name_the_same_files(folder):
    old, new = ((folder / f"snapshots.{ending}.series").read_text() for ending in ("hdf", "vtkhdf"))
    assert old == new
    mean = json.loads((folder / "mean.hdf.series").read_text())["files"]
    assert mean == [{"name": "mean.vtkhdf", "time": 0.2}]


def test_a_stored_grid_of_format_2_still_opens():
    snapshot = read(ROOT / "tests/fixtures/grid-2/snapshots/snapshot_00000.vtkhdf")
    assert cell_sizes(snapshot, "Volume").sum() == pytest.approx(12)


def test_a_snapshot_does_not_repeat_the_grid(folder):
    path = folder / "snapshots/snapshot_00001.vtkhdf"
    assert path.stat().st_size < 1.02 * read(path).GetNumberOfPoints() * 8 * 4


def test_the_means_are_over_the_span(folder):
    grid = read(folder / "mean.vtkhdf")
    _, y, _ = vtk_to_numpy(grid.GetPoints().GetData()).T
    decay = np.exp(-0.02)
    np.testing.assert_allclose(field(grid, "velocity")[:, 0], decay * np.cos(y), atol=0.002)
    np.testing.assert_allclose(field(grid, "uu"), decay**2 / 2, atol=0.002)


def test_a_2d_run_in_double_precision(tmp_path):
    folder = run(tmp_path, "span.planes=1", "output.snapshot_precision=double")
    grid = read(folder / "snapshots/snapshot_00001.vtkhdf")
    assert cell_sizes(grid, "Area").sum() == pytest.approx(TAU**2)
    np.testing.assert_array_equal(
        field(grid, "velocity"), field(read(folder / "mean.vtkhdf"), "velocity")
    )


def test_a_stored_run_of_format_1_still_opens():
    folder = ROOT / "tests/fixtures/run-1"
    assert cell_sizes(read(folder / "mean.vtkhdf"), "Area").sum() == pytest.approx(4)
    snapshot = read(folder / "snapshots/snapshot_00000.vtkhdf")
    # Versions of VTK disagree on the sign of a wedge's volume.
    assert abs(cell_sizes(snapshot, "Volume").sum()) == pytest.approx(12)
    assert field(snapshot, "velocity")[:, 0].max() > 0.1
