"""Converts between data frames and the program's CSV, without changing any value."""

import csv
import io
import json
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import IO, Any

import numpy as np
import pandas as pd

_DTYPES = {"integer": "Int64", "number": "float64", "boolean": "boolean"}
# Before pandas 3.1, the default parser can be wrong in the last bit. Later versions deprecate the option.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_PATTERNS = {
    "integer": re.compile(r"-?(0|[1-9]\d*)"),
    "number": re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?"),
    "boolean": re.compile("true|false"),
}


def to_csv(frame: pd.DataFrame) -> bytes:
    """Return a data frame as CSV. The named levels of its index become the first columns."""
    if frame.columns.nlevels > 1:
        raise ValueError("The data frame has several levels of column names. Give each column a single name.")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = [frame.index.get_level_values(frame.index.names.index(name)) for name in levels]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*levels, *frame.columns])
    writer.writerows(map(_cell, row) for row in zip(*columns, *(column for _, column in frame.items()), strict=True))
    return text.getvalue().encode()


def _cell(value: Any) -> object:
    if pd.isna(value):
        return ""
    if not isinstance(value, float | np.floating | Decimal):
        return value
    text = str(value) if isinstance(value, Decimal) else repr(float(value))
    # The program may ask whether the point in 1.036 separates thousands. In 1.0360 it cannot.
    return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text


def from_csv(file: IO[bytes], kinds: Mapping[str, str]) -> pd.DataFrame:
    """Read one of the program's tables, given the kind of each column."""
    frame: pd.DataFrame = pd.read_csv(
        file,
        header=0,
        names=list(kinds),
        dtype={name: _DTYPES.get(kind, "str") for name, kind in kinds.items()},
        # By default, a procedure named NA would be read as missing.
        keep_default_na=False,
        na_values=[""],
        skip_blank_lines=False,
        **_EXACT_FLOATS,
    )
    for name, kind in kinds.items():
        column = frame[name]
        if kind not in _DTYPES:
            # The program puts an apostrophe before text that a spreadsheet would run as a formula.
            column = column.str.removeprefix("'")
        frame[name] = _plain(_inferred(column) if kind == "any" else column)
    return frame


def _inferred(column: "pd.Series[str]") -> "pd.Series[Any]":
    """Return a swept key's values as integers, numbers or booleans if all are of that kind, and otherwise as text."""
    texts = column.dropna().unique()
    for kind, pattern in _PATTERNS.items():
        if len(texts) and all(map(pattern.fullmatch, texts)):
            values = [json.loads(text) if isinstance(text, str) else None for text in column]
            return pd.Series(values, dtype=_DTYPES[kind])
    return column


def _plain(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """Replace a nullable type with NumPy's if no value is missing, because more libraries accept those."""
    if isinstance(column.dtype, pd.Int64Dtype | pd.BooleanDtype) and not column.hasnans:
        return column.astype(column.dtype.type)
    return column
