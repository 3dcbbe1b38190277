"""Checks what docs/tutorial.md says about the results of its commands."""

import pandas as pd
import pytest

import spanwise


def test_the_figures_are_near_the_published_ones(tutorial):
    """The published St and Cd are those of Qu et al. (2013)."""
    forces = spanwise.open(tutorial / "first").summary["forces"]["cylinder"]
    assert forces["strouhal"] == pytest.approx(0.1648, rel=0.02)
    assert forces["cd_mean"] == pytest.approx(1.319, rel=0.02)


def test_the_spectrum_peaks_at_the_shedding_and_the_stress_is_odd(tutorial):
    spectrum = pd.read_csv(tutorial / "spectrum.csv", index_col="frequency")["psd"]
    assert spectrum.idxmax() == pytest.approx(0.1648, abs=spectrum.index[1])
    stress = pd.read_csv(tutorial / "profile.csv")["uv"].to_numpy()
    assert abs(stress + stress[::-1]).max() < 0.2 * stress.max()


def test_the_uncertainties_cover_the_published_figures(tutorial):
    study = pd.read_csv(tutorial / "study/converge.csv", index_col="quantity")
    for key, published in [("strouhal", 0.1648), ("cd_mean", 1.319), ("cl_rms", 0.2253)]:
        row = study.loc[f"forces.cylinder.{key}"]
        assert abs(row["value"] - published) < row["uncertainty"] < 0.1 * published


def test_the_pages_and_pictures_are_there(tutorial):
    assert "Observed order" in (tutorial / "study/report.html").read_text()
    for name in ["first/report.html", "wake.pdf"]:
        assert (tutorial / name).stat().st_size > 10_000
