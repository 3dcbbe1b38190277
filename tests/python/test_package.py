"""Tests the Python package `spanwise` on the solver's output."""

import io
import json
import runpy
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import spanwise

ROOT = Path(__file__).parents[2]
# A shear wave along z that decays as exp(-t / 10), in a uniform stream.
WAVE = """
mesh.rectangle = { x = [0, 2], y = [0, 1], cells = [4, 12] }
span = { length = 6.283185307179586, planes = 8 }
flow.viscosity = 0.1
time = { end = 0.2, step = 0.01 }
initial.velocity = ["sin(z) + 2", 0, 0]
boundary.left = { type = "periodic", with = "right" }
boundary.top = { type = "slip" }
boundary.bottom = { type = "slip" }
probes.points = [[1, 0.5, 1]]
statistics = { start = 0, budget = true }
output = { snapshot_every = 0.05, snapshot_precision = "double" }
scalars.T = { prandtl = 1, initial = "3 + sin(z)" }
"""


def solver(*arguments):
    return subprocess.run(
        ["spanwise", *arguments], check=True, capture_output=True, text=True
    ).stdout


@pytest.fixture(scope="module")
def wave(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wave")
    (folder / "case.toml").write_text(WAVE)
    solver("run", folder / "case.toml", "--out", folder)
    return spanwise.open(folder)


@pytest.fixture
def wake(tutorial):
    return spanwise.open(tutorial / "first")


def test_snapshots_hold_the_exact_wave_on_the_meshs_triangles(wave):
    assert [snapshot.time for snapshot in wave.snapshots][-3:] == pytest.approx([0.1, 0.15, 0.2])
    last = wave.snapshots[-1]
    z = np.arange(8) * np.pi / 4
    assert last.volume()["u"] == pytest.approx(
        np.tile(2 + np.exp(-0.02) * np.sin(z), (65, 1)), abs=1e-4
    )
    plane = last.plane(1)
    assert plane["vorticity_y"] == pytest.approx(np.exp(-0.02) * np.cos(z[1]), abs=1e-4)
    mesh = plane.triangulation
    mean = wave.mean().triangulation
    assert np.array_equal(mesh.triangles, mean.triangles) and np.array_equal(mesh.y, mean.y)
    assert wave.budget()["k"] == pytest.approx(wave.mean()["uu"] / 2, rel=0.02)


def test_tables_keep_every_bit(wake):
    last = (wake.folder / "forces.csv").read_text().splitlines()[-1]
    assert [wake.forces.index[-1], *wake.forces.iloc[-1]] == [
        float(word) for word in last.split(",")
    ]
    assert set(wake.wall["group"]) == {"cylinder"}
    assert wake.table("energy").equals(wake.energy)


def test_samples_are_those_of_the_solver(wake):
    line = solver("sample", wake.folder, "--from", "-2,-0.3", "--to", "9,0.7", "--points", "77")
    from_solver = pd.read_csv(io.StringIO(line))
    from_package = wake.sample((-2, -0.3), (9, 0.7), 77)
    assert from_package["u"].isna().any()
    pd.testing.assert_frame_equal(
        from_package[from_solver.columns], from_solver, check_dtype=False, atol=1e-11
    )
    assert wake.sample((2, -3), (2, 3))["uv"].to_numpy() == pytest.approx(wake.profiles["x2"]["uv"])


def test_confidence_intervals_are_those_of_the_solver_and_are_drawn_as_bands(wake):
    line = solver("sample", wake.folder, "--from=2,-3", "--to=2,3", "--errors")
    from_solver = pd.read_csv(io.StringIO(line))
    from_package = wake.sample((2, -3), (2, 3), errors=True)
    assert from_solver["v_error"].min() > 0
    pd.testing.assert_frame_equal(
        from_package[from_solver.columns], from_solver, check_dtype=False, atol=1e-11
    )
    for profile in ["x2", from_package]:
        (band,) = wake.plot_profile(profile, "uv").collections
        upper = (from_solver["uv"] + from_solver["uv_error"]).max()
        assert band.get_paths()[0].vertices[:, 1].max() == pytest.approx(upper)
    assert len(wake.plot_wall("cylinder", "cp_mean", "cp_rms").collections) == 2
    with pytest.raises(spanwise.RunError, match="x2"):
        wake.plot_profile("x3")
    with pytest.raises(spanwise.RunError, match="cylinder"):
        wake.plot_wall("sphere")
    stored = spanwise.open(ROOT / "tests/fixtures/run-1")
    assert stored.sample((1, -1), (1, 1), 5, errors=True)["u_error"].isna().all()


def test_plots_show_the_runs_data(wake, wave):
    strouhal, density = wake.plot_spectrum().lines[0].get_data()
    shedding = wake.summary["forces"]["cylinder"]["strouhal"]
    assert strouhal[density.argmax()] == pytest.approx(shedding, abs=strouhal[0])
    assert [line.get_label() for line in wake.plot_forces().lines] == ["cylinder_cd", "cylinder_cl"]
    assert wave.plot_energy().lines[1].get_ydata()[-1] == pytest.approx(np.exp(-0.04) / 4, rel=1e-3)
    assert np.array_equal(wake.mean().plot("uv").get_array(), wake.mean()["uv"])


def test_an_animation_has_a_frame_for_each_snapshot(wave, tmp_path):
    wave.animate("u", plane=2, xlim=(0, 1)).save(tmp_path / "wave.gif", writer="pillow")
    assert Image.open(tmp_path / "wave.gif").n_frames == len(wave.snapshots)


def test_the_example_draws_larsons_figures(wake):
    figure = runpy.run_path(ROOT / "postprocess/examples/larson_figures.py")["draw"]([wake])
    spectrum, centreline, stress = (ax.lines[0].get_data() for ax in figure.axes)
    # On the centreline, u oscillates at twice the shedding frequency.
    assert spectrum[0][spectrum[1].argmax()] == pytest.approx(2 * 0.1648, abs=spectrum[0][1])
    assert np.nanmin(centreline[1]) < -0.1 and stress[1].max() > 1e-3


def test_a_stored_run_of_format_1_opens():
    run = spanwise.open(ROOT / "tests/fixtures/run-1")
    assert run.sample((1, -1), (1, 1), 5)["u"].to_numpy() == pytest.approx(
        run.profiles["across"]["u"]
    )
    assert run.snapshots[0].volume()["u"].shape == (15, 4)


def test_both_formats_of_the_grid_give_the_same_triangles():
    old, new = (
        spanwise.open(ROOT / "tests/fixtures" / name).snapshots[0].plane().triangulation
        for name in ("run-1", "grid-2")
    )
    np.testing.assert_array_equal(old.triangles, new.triangles)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_is_open_already_is_read(wave, mode):
    expected = wave.snapshots[0].plane()["u"]
    with h5py.File(wave.snapshots[0]._path, mode):
        np.testing.assert_array_equal(wave.snapshots[0].plane()["u"], expected)


def test_odd_names_and_a_half_written_row_are_read_right(wave, tmp_path):
    shutil.copy(wave.folder / "summary.json", tmp_path)
    (tmp_path / "forces.csv").write_text("time,'=a_cd,'b_cd\n1,2,3\n2,2.5,3")
    assert spanwise.open(tmp_path).forces.to_dict() == {"=a_cd": {1: 2}, "'b_cd": {1: 3}}


def test_what_is_missing_damaged_or_too_new_is_named(wave, wake, tmp_path):
    with pytest.raises(spanwise.RunError, match="spanwise run"):
        spanwise.open(tmp_path)
    with pytest.raises(spanwise.RunError, match="forces.on"):
        wave.plot_forces()
    with pytest.raises(spanwise.RunError, match="snapshot_every"):
        wake.animate()
    with pytest.raises(spanwise.RunError, match="0 to 7"):
        wave.snapshots[0].plane(8)
    shutil.copy(wave.folder / "summary.json", tmp_path)
    (tmp_path / "mean.vtkhdf").write_text("damaged")
    with pytest.raises(spanwise.RunError, match="mean.vtkhdf: cannot be read"):
        spanwise.open(tmp_path).mean()
    (tmp_path / "summary.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(spanwise.RunError, match="upgrade"):
        spanwise.open(tmp_path)


def test_a_scalar_that_follows_the_wave_has_its_variance_and_flux(wave):
    mean = wave.scalar("T")
    assert mean["value"] == pytest.approx(3)
    assert mean["variance"] == pytest.approx(wave.mean()["uu"], rel=1e-4)
    assert mean["flux_u"] == pytest.approx(wave.mean()["uu"], rel=1e-4)
    assert wave.table("scalars")["T_variance"].iloc[-1] == pytest.approx(np.exp(-0.04) / 2, 1e-4)
    assert wave.snapshots[-1].plane(2)["T"] == pytest.approx(3 + np.exp(-0.02), abs=1e-4)
    with pytest.raises(spanwise.RunError, match=r"\[scalars.salt\]"):
        wave.scalar("salt")
