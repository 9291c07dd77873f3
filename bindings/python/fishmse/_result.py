"""A result folder or archive."""

import json
import os
import tempfile
from pathlib import Path

import pandas as pd

from . import _frames
from ._program import StrPath, call, execute, options
from ._temporary import new_folder


class Result:
    """The result of a run, a sweep, a tuning or advice. `print(result)` shows the program's summary.

    A result is path-like, so it can be given to any function that takes a result folder or a scenario.

    Attributes:
        path: The result's folder or archive.
        summary: The summary that the program printed, or None for a result from `open_result`.
    """

    def __init__(self, path: StrPath, summary: str | None = None) -> None:
        self.path = Path(path).absolute()
        self.summary = summary

    @property
    def tables(self) -> list[str]:
        """The names of the tables."""
        return list(self._columns())

    def table(self, name: str) -> pd.DataFrame:
        """Return a table, such as "performance" or "trajectories", after checking its hash.

        The numbers are exact, and a cell that does not apply is a missing value. A column of integers or booleans
        has a nullable type if it has missing values.
        """
        with tempfile.TemporaryFile() as file:
            if error := execute("table", ["--", self.path, name], file):
                raise error
            file.seek(0)
            return _frames.from_csv(file, self._columns()[Path(name).stem])

    @property
    def report(self) -> Path:
        """The path of the HTML report. The report of an archive is drawn in a temporary folder."""
        page = self.path / "report.html"
        if not page.is_file():
            page = new_folder() / page.name
            call("report", [*options(out=page), "--", self.path])
        return page

    def _columns(self) -> dict[str, dict[str, str]]:
        columns: dict[str, dict[str, str]] = json.loads(call("table", ["--json", "--", self.path]))
        return columns

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __repr__(self) -> str:
        return f"fishmse.Result({os.fspath(self)!r})"

    def __str__(self) -> str:
        return (self.summary or call("table", ["--", self.path])).rstrip("\n")


def open_result(path: StrPath) -> Result:
    """Open a result folder or a zip archive. Raises InputError if the path holds no result."""
    result = Result(path)
    result._columns()
    return result
