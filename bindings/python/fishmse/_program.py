"""Finds the `mse` program and runs it."""

import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path
from typing import IO

from ._errors import CheckError, InputError, MseError, RunError, warn
from ._progress import Bar, Callback, Progress, choose_callback

StrPath = str | os.PathLike[str]

_NAME = "mse.exe" if os.name == "nt" else "mse"
_ERRORS = {1: CheckError, 2: InputError, 3: RunError}
_SECONDS_TO_STOP = 5


def program() -> Path:
    """Return the path of the `mse` program that this package runs.

    This is the program that was installed with the package, unless the environment variable FISHMSE_PROGRAM names
    another. It need not be on the PATH.
    """
    chosen = os.environ.get("FISHMSE_PROGRAM")
    if not chosen:
        return _installed_program()
    if found := shutil.which(chosen):
        return Path(found).absolute()
    raise RunError(f"FISHMSE_PROGRAM is {chosen!r}, which is not a program. Set it to the path of mse, or unset it.")


@functools.cache
def _installed_program() -> Path:
    site = Path(__file__).parent.parent
    # `pip install --target` moves the program beside the package, and leaves its old path in the list of files.
    candidates = [site / "bin" / _NAME, site / "Scripts" / _NAME]
    wheel = next(iter(metadata.distributions(name="fishmse", path=[str(site), *sys.path])), None)
    if wheel:
        candidates += [Path(str(file.locate())) for file in wheel.files or [] if file.name == _NAME]
    for candidate in candidates:
        if candidate.is_file():
            return candidate.resolve()
    raise RunError("The mse program is missing. Install fishmse again, or set FISHMSE_PROGRAM to the path of mse.")


def options(**values: object) -> list[str]:
    """Return command-line options. True gives a flag, None and False give nothing, and a list repeats its option."""
    arguments = []
    for name, value in values.items():
        option = "--" + name.replace("_", "-")
        for item in value if isinstance(value, list) else [value]:
            if item is True:
                arguments.append(option)
            elif item is not None and item is not False:
                arguments.append(f"{option}={os.fspath(item) if isinstance(item, os.PathLike) else item}")
    return arguments


def call(command: str, arguments: Sequence[StrPath], *, progress: Progress = False, stdin: str = "") -> str:
    """Run a command and return its output, or raise its error."""
    output, error = attempt(command, arguments, progress=progress, stdin=stdin)
    if error:
        raise error
    return output


def attempt(
    command: str, arguments: Sequence[StrPath], *, progress: Progress = False, stdin: str = ""
) -> tuple[str, MseError | None]:
    """Run a command and return its output, with its error if it failed."""
    with tempfile.TemporaryFile() as output:
        error = execute(command, arguments, output, progress=progress, stdin=stdin)
        output.seek(0)
        return output.read().decode(), error


def execute(
    command: str, arguments: Sequence[StrPath], output: IO[bytes], *, progress: Progress = False, stdin: str = ""
) -> MseError | None:
    """Run a command with its output going to a file, and return its error if it failed.

    Only stderr is a pipe, and it is read to the end, so neither process can block the other. Any exception,
    including KeyboardInterrupt, ends the program before it propagates.
    """
    bar = Bar()
    callback = choose_callback(progress, bar)
    line: list[StrPath] = [program(), command, *options(progress="json" if callback else None), *arguments]
    with tempfile.TemporaryFile() as source:
        source.write(stdin.encode())
        source.seek(0)
        with subprocess.Popen(line, stdin=source, stdout=output, stderr=subprocess.PIPE) as process:
            try:
                message = _follow(process.stderr or [], callback, bar)
                status = process.wait()
            finally:
                _stop(process)
                bar.clear()
    if status == 0:
        return None
    if status in _ERRORS and message:
        return _ERRORS[status](message)
    return RunError(f"mse was ended by signal {-status}." if status < 0 else f"mse stopped with status {status}.")


def _follow(stderr: Iterable[bytes], callback: Callback | None, bar: Bar) -> str:
    """Pass on progress and warnings as they arrive, and return the error message, which is empty if there is none."""
    lines = (line.decode(errors="replace").rstrip("\r\n") for line in stderr)
    for line in lines:
        if callback and line.startswith('{"stage":'):
            step = json.loads(line)
            callback(step["stage"], step["done"], step["total"])
            continue
        bar.clear()
        label, _, text = line.partition(": ")
        if label in ("error", "failed"):
            return "\n".join([text, *lines])
        if label == "warning":
            warn(text)
        else:
            print(line, file=sys.stderr)
    return ""


def _stop(process: subprocess.Popen[bytes]) -> None:
    """End the process if it is running. It is asked first, so that it can delete its temporary files."""
    try:
        process.terminate()
        process.wait(_SECONDS_TO_STOP)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
