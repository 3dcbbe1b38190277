"""Installs the Python package, puts the program on the PATH, and runs the tutorial's commands."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PROGRAM = Path(os.environ.get("SPANWISE", ROOT / "target/debug/spanwise")).absolute()


def pytest_configure(config):
    site = tempfile.mkdtemp()
    config.add_cleanup(lambda: shutil.rmtree(site))
    flags = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", site]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *flags, ROOT / "postprocess"], check=True
    )
    sys.path.insert(0, site)
    path = os.pathsep.join(
        [str(PROGRAM.parent), str(Path(sys.executable).parent), os.environ["PATH"]]
    )
    os.environ.update(PYTHONPATH=site, MPLBACKEND="agg", PATH=path)


@pytest.fixture(scope="session")
def tutorial(tmp_path_factory):
    """The folder in which the tutorial's blocks have been run, in order."""
    folder = tmp_path_factory.mktemp("tutorial")
    text = (ROOT / "docs/tutorial.md").read_text()
    for language, block in re.findall(
        r"^```(sh|python)\n(.*?)^```", text, re.MULTILINE | re.DOTALL
    ):
        shell = ["sh", "-ec"] if language == "sh" else [sys.executable, "-c"]
        subprocess.run([*shell, block], cwd=folder, check=True)
    return folder
