"""The program's errors and warnings, as Python's."""

from __future__ import annotations

import inspect
import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class MseError(Exception):
    """The base class of the program's errors. The message is the program's own.

    Attributes:
        result: The result, if the program wrote one despite the error, and otherwise None.
    """

    result: Result | None = None


class CheckError(MseError):
    """A check, a tuning target or a verification failed (exit status 1)."""


class InputError(MseError):
    """The scenario, its data or an option is invalid (exit status 2)."""


class RunError(MseError):
    """The program failed for another reason, such as a full disk or a failed case of a sweep (exit status 3)."""


class MseWarning(UserWarning):
    """A warning from the program, such as a questionable fit or a stock collapse."""


def warn(message: str) -> None:
    """Issue a warning, and attribute it to the line that called this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, MseWarning, stacklevel=level)
