"""Writes scenarios and overrides as TOML, with their data frames as files."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from . import _frames
from ._temporary import new_folder

Key = tuple[str, ...]


class Writer:
    """Writes the settings of one call of the program.

    The keys keep their order, which decides the order of procedures and of a sweep's cases. `tomli_w.dumps` would
    move tables after other values, so it writes only the single values.
    """

    def __init__(self) -> None:
        self._folder: Path | None = None

    def document(self, scenario: Mapping[str, Any]) -> str:
        """Return a scenario with one dotted key on each line, so that the line in an error names its key."""
        return "".join(f"{_dotted(key)} = {self._value(value, key)}\n" for key, value in _leaves(scenario, ()))

    def assignments(self, settings: Mapping[str, Any] | None) -> list[str]:
        """Return the values of the `--set` options. Their keys are dotted already."""
        return [f"{key}={self._value(value, (key,))}" for key, value in (settings or {}).items()]

    def _value(self, value: Any, key: Key) -> str:
        if isinstance(value, pd.DataFrame):
            value = self._file(value, key)
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if isinstance(value, np.generic | np.ndarray | pd.Series | pd.Index):
            value = value.tolist()
        if isinstance(value, Mapping):
            pairs = (
                f"{_dotted((str(name),))} = {self._value(item, (*key, str(name)))}" for name, item in value.items()
            )
            return "{" + ", ".join(pairs) + "}"
        if isinstance(value, list | tuple | range):
            items = (self._value(item, (*key, str(position))) for position, item in enumerate(value, 1))
            return "[" + ", ".join(items) + "]"
        if isinstance(value, bool | int | float | str):
            return tomli_w.dumps({"value": value}).removeprefix("value = ").removesuffix("\n")
        raise TypeError(
            f"`{'.'.join(key)}` is {value!r}, which a scenario cannot hold. "
            "Give a number, a string, a boolean, a path, a data frame, a list or a dict, or leave the key out."
        )

    def _file(self, frame: pd.DataFrame, key: Key) -> Path:
        """Write a data frame to a file that is named after its key, such as `cpue.csv` for `indices.cpue.file`.

        The frames of a list are numbered from 1, as in `data-1.csv`. The names are the same in every Python process,
        which `resume` requires. A sweep labels a file with the name of its folder too, unless that is `inputs`.
        """
        if self._folder is None:
            self._folder = new_folder() / "inputs"
            self._folder.mkdir()
        words = [word for word in re.findall(r"[\w-]+", ".".join(key)) if word != "file"]
        stem = "-".join(words[-2:] if words and words[-1].isdigit() else words[-1:]) or "data"
        path, number = self._folder / f"{stem}.csv", 1
        while path.exists():
            number += 1
            path = self._folder / f"{stem}_{number}.csv"
        path.write_bytes(_frames.to_csv(frame))
        return path


def _leaves(table: Mapping[Any, Any], parent: Key) -> Iterator[tuple[Key, Any]]:
    for name, value in table.items():
        key = (*parent, str(name))
        if isinstance(value, Mapping) and value:
            yield from _leaves(value, key)
        else:
            yield key, value


def _dotted(key: Key) -> str:
    return ".".join(tomli_w.dumps({name: 0}).removesuffix(" = 0\n") for name in key)
