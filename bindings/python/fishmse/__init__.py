"""Fisheries management strategy evaluation.

This package runs the `mse` program, which its wheel carries, and returns the program's tables as data frames:

    result = fishmse.run(fishmse.example("swordfish"))
    result.table("performance")
"""

from ._commands import advise, archive, check, run, sweep, tune, verify
from ._drafts import example, init
from ._errors import CheckError, InputError, MseError, MseWarning, RunError
from ._program import program
from ._result import Result, open_result

__all__ = [
    "CheckError",
    "InputError",
    "MseError",
    "MseWarning",
    "Result",
    "RunError",
    "advise",
    "archive",
    "check",
    "example",
    "init",
    "open_result",
    "program",
    "run",
    "sweep",
    "tune",
    "verify",
]
