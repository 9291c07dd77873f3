"""Shows the program's progress."""

import sys
from collections.abc import Callable

Callback = Callable[[str, int, int], object]
Progress = bool | Callback | None

_WIDTH = 30


class Bar:
    """A progress bar on one line of stderr. It needs only carriage returns, which notebooks also support."""

    def __init__(self) -> None:
        self._length = 0

    def __call__(self, stage: str, done: int, total: int) -> None:
        filled = _WIDTH * min(done, total) // max(total, 1)
        line = f"{stage:20.20} [{'=' * filled:{_WIDTH}}] {done:,}/{total:,}"
        print(f"\r{line:{self._length}}", end="", file=sys.stderr, flush=True)
        self._length = len(line)

    def clear(self) -> None:
        """Erase the bar, so that other output starts on an empty line."""
        if self._length:
            print(f"\r{'':{self._length}}\r", end="", file=sys.stderr, flush=True)
            self._length = 0


def choose_callback(progress: Progress, bar: Bar) -> Callback | None:
    """Return the function that receives the progress. By default this is the bar, on a terminal or in a notebook."""
    if callable(progress):
        return progress
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return bar if progress else None
