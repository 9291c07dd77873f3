"""Temporary folders that last until Python exits."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path


def new_folder() -> Path:
    """Create an empty folder, which is deleted when this process exits."""
    folder = Path(tempfile.mkdtemp(prefix="fishmse-"))
    atexit.register(_delete, folder, os.getpid())
    return folder


def _delete(folder: Path, owner: int) -> None:
    # A forked process inherits the exit handlers, and must leave its parent's folders alone.
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)
