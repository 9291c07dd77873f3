"""The functions that write a first scenario."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from . import _frames
from ._errors import InputError, warn
from ._program import StrPath, call, options
from ._scenario import Writer


def example(name: str, folder: StrPath = ".") -> Path:
    """Write a bundled scenario, such as "swordfish", and its data into a folder, and return the scenario's path.

    A file that you have edited is never overwritten. The error for an unknown name lists the examples.
    """
    path = Path(folder, f"{name}.toml").absolute()
    call("init", options(example=name, out=path))
    return path


def init(
    data: StrPath | Sequence[StrPath] | pd.DataFrame | Mapping[str, pd.DataFrame],
    model: str | None = None,
    out: StrPath | None = None,
    *,
    role: Mapping[str, str] | None = None,
    where: Mapping[str, object] | None = None,
    years: tuple[int, int] | None = None,
    ages: tuple[int, int] | None = None,
    set: Mapping[str, Any] | None = None,
) -> Path:
    """Draft a scenario for your data, and return its path. No existing file is overwritten.

    Each assumption that the draft makes, and each column that it leaves unused, is issued as an MseWarning.

    Args:
        data: A file, a folder, a list of files, a data frame, or data frames by name, such as
            `{"catch": ..., "cpue": ...}`. Data frames are saved as CSV files beside the scenario.
        model: "production", "spict", "jabba", "vpa" or "sam". By default it is "vpa" if there is a catch at age, and
            otherwise "production".
        out: The scenario file to write, or its folder. By default it is in the working folder, and is named after
            the first file, or `stock.toml` for data frames.
        role: The roles of files or columns, such as `{"LL": "index"}`.
        where: The rows to keep, such as `{"stock": "north"}`.
        years: The first and last years to use.
        ages: The first and last ages to use. Older fish are summed into the last.
        set: The keys that say how to read the tables, such as `{"data.missing": [-99]}`.
    """
    choices = options(
        model=model,
        role=[f"{name}={value}" for name, value in (role or {}).items()],
        where=[f"{name}={value}" for name, value in (where or {}).items()],
        years=None if years is None else "-".join(map(str, years)),
        ages=None if ages is None else "-".join(map(str, ages)),
        set=Writer().assignments(set),
    )
    if not isinstance(data, pd.DataFrame | Mapping):
        return _draft([data] if isinstance(data, str | os.PathLike) else data, out, choices)
    path = Path(out or ".")
    if path.is_dir() or not path.suffix:
        path /= "stock.toml"
    frames = {path.stem: data} if isinstance(data, pd.DataFrame) else data
    files = {path.with_name(f"{name}.csv"): _frames.to_csv(frame) for name, frame in frames.items()}
    return _draft_with_files(files, path, choices)


def _draft_with_files(files: Mapping[Path, bytes], path: Path, choices: list[str]) -> Path:
    """Save the files and draft a scenario for them. If no scenario is written, the new files are deleted."""
    for file, content in files.items():
        if file.exists() and file.read_bytes() != content:
            raise InputError(f"{file} already exists, and holds other data. Move it, or choose another `out`.")
    new_files, existed = [file for file in files if not file.exists()], path.exists()
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        for file in new_files:
            file.write_bytes(files[file])
        return _draft(list(files), path, choices)
    except BaseException:
        if existed or not path.exists():
            for file in new_files:
                file.unlink(missing_ok=True)
        raise


def _draft(files: Sequence[StrPath], out: StrPath | None, choices: list[str]) -> Path:
    draft = json.loads(call("init", [*options(json=True, out=out), *choices, "--", *files]))
    for usage in draft["roles"]:
        if usage["role"].startswith("not used"):
            warn(": ".join(filter(None, [usage["file"], usage["column"], usage["role"]])))
    for note in draft["notes"]:
        warn(note)
    return Path(draft["out"]).absolute()
