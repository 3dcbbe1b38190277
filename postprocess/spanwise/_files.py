"""Readers for a run's JSON, HDF5 and CSV files, whose formats docs/output.md specifies."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import pandas as pd

FORMAT_VERSION = 1
# The formats that have a later version, by the name of their file.
_LATEST_VERSIONS = {"grid.h5": 2}


class RunError(Exception):
    """A run lacks what was asked for, or one of its files cannot be read."""


def require(path: Path, hint: str) -> Path:
    """Returns `path` if the file exists, and otherwise raises an error that ends with `hint`."""
    if not path.is_file():
        raise RunError(f"{path}: there is no such file; {hint}")
    return path


def _check_version(path: Path, version: int) -> None:
    if version > _LATEST_VERSIONS.get(path.name, FORMAT_VERSION):
        raise RunError(f"{path}: format version {version} is too new; upgrade spanwise")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turns the errors of reading `path` into a `RunError`."""
    try:
        yield
    except (OSError, KeyError, TypeError, ValueError) as cause:
        raise RunError(f"{path}: cannot be read ({cause}); restore it as it was written") from cause


def read_json(path: Path, version_key: str) -> dict[str, Any]:
    with _reading(path):
        content: dict[str, Any] = json.loads(path.read_bytes())
        _check_version(path, content[version_key])
        return content


def _open_hdf5(path: Path) -> h5py.File:
    """Opens a file without locking it, unless this process has it open with a lock already.

    HDF5 refuses to open one file twice with different settings for its lock.
    """
    errors = []
    for locking in (False, None, True, "best-effort"):
        try:
            return h5py.File(path, "r", locking=locking)
        except OSError as error:
            errors.append(error)
    raise errors[0]


@contextmanager
def read_hdf5(path: Path) -> Iterator[h5py.File]:
    with _reading(path), _open_hdf5(path) as file:
        _check_version(path, file.attrs["spanwise_format_version"])
        yield file


def _unescape_name(name: str) -> str:
    """Removes the apostrophe that stops a spreadsheet from evaluating a name as a formula."""
    text = name.lstrip("' \t")
    is_signed_call = text.startswith(("+", "-")) and ("(" in text or "|" in text)
    return name.removeprefix("'") if text.startswith(("=", "@")) or is_signed_call else name


def _exact_float_option() -> dict[str, Any]:
    """The `read_csv` option that parses floats exactly.

    From version 3.1 on, pandas does so by default, and warns if the option is given.
    """
    release = tuple(int(part) for part in pd.__version__.split(".")[:2])
    return {"float_precision": "round_trip"} if release < (3, 1) else {}


def read_table(path: Path, index: str | None = None) -> pd.DataFrame:
    """Reads a CSV table exactly, without any last row that a running solver has half written."""
    with _reading(path):
        content = path.read_bytes()
        whole_rows = io.BytesIO(content[: content.rfind(b"\n") + 1])
        options = {"converters": {"group": _unescape_name}, **_exact_float_option()}
        table: pd.DataFrame = pd.read_csv(whole_rows, **options)
        numbers = {name: float for name in table.columns if name != "group"}
        table = table.astype(numbers).rename(columns=_unescape_name)
        return table.set_index(index) if index else table
