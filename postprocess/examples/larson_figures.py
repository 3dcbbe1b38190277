"""Redraws figures 2.5 and 2.6 of Larson (2006), which compare linear solvers on a cylinder's wake.

    spanwise run configs/cylinder-2d.toml --set flow.reynolds=300 --solver lu --out runs/lu
    spanwise run configs/cylinder-2d.toml --set flow.reynolds=300 --solver smoothed --out runs/amg
    python postprocess/examples/larson_figures.py runs/lu runs/amg --out larson.png

Each run needs its first probe 5 diameters behind the centre.
"""

import argparse
import itertools
import sys

from matplotlib import pyplot
from matplotlib.figure import Figure

import spanwise


def draw(runs: list[spanwise.Run]) -> Figure:
    figure, (spectrum, centreline, stress) = pyplot.subplots(
        1, 3, figsize=(13, 3.8), layout="constrained"
    )
    for run, dashes in zip(runs, itertools.cycle(["-", "--", ":", "-."])):
        along, across = run.sample((0.5, 0), (15, 0)), run.sample((5, -4), (5, 4))
        spectrum.semilogy(run.spectra["p0_u"].loc[:2.0], dashes, label=run.folder.name)
        centreline.plot(along["x"], along["u"], dashes)
        stress.plot(across["y"], across["uv"], dashes)
    spectrum.set(title="2.5: u at x = 5 D", xlabel="St", ylabel="power spectral density")
    centreline.set(title="2.6 (a): the centreline", xlabel="x / D", ylabel="mean u / U")
    stress.set(title="2.6 (b): x = 5 D", xlabel="y / D", ylabel="u'v' / U²")
    spectrum.legend()
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("runs", nargs="+", metavar="DIR")
    parser.add_argument("--out", default="larson.png", metavar="FILE")
    arguments = parser.parse_args()
    try:
        draw([spanwise.open(folder) for folder in arguments.runs]).savefig(arguments.out, dpi=150)
    except spanwise.RunError as error:
        sys.exit(f"error: {error}")
