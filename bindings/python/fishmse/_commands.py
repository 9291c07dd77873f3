"""The functions that run a scenario, and those that verify and archive its result."""

import datetime
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ._errors import CheckError
from ._program import StrPath, attempt, call, options
from ._progress import Progress
from ._result import Result
from ._scenario import Writer
from ._temporary import new_folder

Settings = Mapping[str, Any]
Scenario = StrPath | Settings
Data = StrPath | pd.DataFrame


def run(
    scenario: Scenario,
    data: Data | None = None,
    *,
    set: Settings | None = None,
    out: StrPath | None = None,
    threads: int | None = None,
    resume: bool = False,
    allow_commands: bool = False,
    progress: Progress = None,
) -> Result:
    """Run everything that a scenario declares: fits, uncertainty, projections, the closed loop and checks.

    A data frame may stand wherever `scenario` or `set` takes a file. Its index is used only if it has a name, such
    as `year`. The program's warnings are issued as MseWarning.

    Args:
        scenario: A TOML file, an earlier result, or a dict with the structure of the file. The paths in a dict are
            relative to the working folder.
        data: A data frame or a file. This is short for `set={"data.file": data}`. An index that has its own
            `file` is not read from it, so replace that as in `set={"data.indices.cpue.file": frame}`.
        set: Overrides by dotted key, such as `{"simulation.replicates": 100}`.
        out: The result folder. By default it is a temporary folder, which is deleted when Python exits.
        threads: The number of threads. By default there is one for each core.
        resume: Whether to continue an interrupted run from the work that it saved in `out`.
        allow_commands: Whether the scripts that the scenario names may run. They have all your permissions.
        progress: Whether to show a progress bar, or a function to call with `(stage, done, total)`. By default the
            bar is shown on a terminal and in a notebook.

    Raises:
        CheckError: A check failed. The exception's `result` holds the result.
        InputError: The scenario, its data or an option is invalid.
        RunError: The run failed for another reason.
    """
    return _study(
        "run", scenario, data, set, out, progress, threads=threads, resume=resume, allow_commands=allow_commands
    )


def sweep(
    scenario: Scenario,
    data: Data | None = None,
    *,
    set: Settings | None = None,
    out: StrPath | None = None,
    threads: int | None = None,
    resume: bool = False,
    allow_commands: bool = False,
    progress: Progress = None,
) -> Result:
    """Run every case of a scenario's `[sweep]`. The arguments and errors are those of `run`.

    If a case fails, the others finish, and the RunError's `result` holds them.
    """
    return _study(
        "sweep", scenario, data, set, out, progress, threads=threads, resume=resume, allow_commands=allow_commands
    )


def tune(
    scenario: Scenario,
    data: Data | None = None,
    *,
    set: Settings | None = None,
    out: StrPath | None = None,
    threads: int | None = None,
    resume: bool = False,
    allow_commands: bool = False,
    progress: Progress = None,
) -> Result:
    """Tune procedures to a scenario's `[tuning]` targets. The arguments and errors are those of `run`.

    If a target is missed, the CheckError's `result` holds the result.
    """
    return _study(
        "tune", scenario, data, set, out, progress, threads=threads, resume=resume, allow_commands=allow_commands
    )


def advise(
    scenario: Scenario,
    procedure: str | None = None,
    *,
    data: Data | None = None,
    set: Settings | None = None,
    year: int | None = None,
    last_tac: float | None = None,
    results: StrPath | None = None,
    level: float | None = None,
    out: StrPath | None = None,
    threads: int | None = None,
    allow_commands: bool = False,
    progress: Progress = None,
) -> Result:
    """Apply a procedure to the real data. The TAC is in the result's table "advice".

    The arguments that are not listed here, and the errors, are those of `run`.

    Args:
        procedure: The procedure to apply, if the scenario has several.
        year: The year of the TAC. By default it is the last year of data plus the procedure's `data_lag`.
        last_tac: The TAC in force in the previous management cycle.
        results: The evaluation that tested the procedure, to check for exceptional circumstances. By default it is
            `scenario`, if that is a result.
        level: The central fraction of the simulated values that defines their range. By default it is 0.95.
    """
    return _study(
        "advise",
        scenario,
        data,
        set,
        out,
        progress,
        procedure=procedure,
        year=year,
        last_tac=last_tac,
        results=results,
        level=level,
        threads=threads,
        allow_commands=allow_commands,
    )


def check(
    scenario: Scenario, data: Data | None = None, *, set: Settings | None = None, threads: int | None = None
) -> str:
    """Validate a scenario and its data. The arguments are those of `run`.

    Returns:
        A description of what a run would do, with estimates of its time, memory and disk use.
    """
    arguments, stdin = _input(scenario, data, set)
    return call("check", [*options(threads=threads), *arguments], stdin=stdin).rstrip("\n")


def verify(
    result: StrPath,
    *,
    tolerance: float | None = None,
    max_size: int | None = None,
    threads: int | None = None,
    allow_commands: bool = False,
    progress: Progress = None,
) -> str:
    """Check a result's hashes, rerun it and compare the tables, and return the finding.

    The arguments that are not listed here are those of `run`.

    Args:
        result: A result, or the path of its folder or archive.
        tolerance: The relative difference allowed in each number, if another version made the result.
        max_size: The largest unpacked size of an archive, in MB.

    Raises:
        CheckError: The result was changed, or the rerun differs from it.
    """
    given = options(json=True, tolerance=tolerance, max_size=max_size, threads=threads, allow_commands=allow_commands)
    try:
        return str(json.loads(call("verify", [*given, "--", result], progress=progress))["finding"])
    except CheckError as error:
        error.result = result if isinstance(result, Result) else Result(result)
        raise


def archive(
    result: StrPath,
    out: StrPath | None = None,
    *,
    author: str | Sequence[str] = (),
    licence: str | None = None,
    date: str | datetime.date | None = None,
) -> Path:
    """Pack a result as one zip file with RO-Crate metadata, and return the file's path.

    Args:
        result: A result, or the path of its folder.
        out: The zip file. By default it is beside the folder, so the archive of a temporary result is temporary too.
        author: The name of the author, or a list of names.
        licence: The licence of the results, such as "CC-BY-4.0".
        date: The date of publication, as a date or as YYYY-MM-DD.
    """
    authors = [author] if isinstance(author, str) else list(author)
    day = f"{date:%Y-%m-%d}" if isinstance(date, datetime.date) else date
    given = options(json=True, out=out, author=authors, licence=licence, date=day)
    return Path(json.loads(call("archive", [*given, "--", result]))["out"]).absolute()


def _study(
    command: str,
    scenario: Scenario,
    data: Data | None,
    settings: Settings | None,
    out: StrPath | None,
    progress: Progress,
    **others: object,
) -> Result:
    """Run a command that writes a result folder."""
    if out is None and others.get("resume"):
        raise ValueError("`resume` needs `out`, the folder of the interrupted run.")
    arguments, stdin = _input(scenario, data, settings)
    out = new_folder() / "result" if out is None else out
    summary, error = attempt(command, [*options(out=out, **others), *arguments], progress=progress, stdin=stdin)
    result = Result(out, summary)
    if error:
        # The program prints a summary only after it writes a result. Without one, `out` may hold an older result.
        error.result = result if summary else None
        raise error
    return result


def _input(scenario: Scenario, data: Data | None, settings: Settings | None) -> tuple[list[StrPath], str]:
    """Return the last arguments of a command that reads a scenario, and the text for its stdin."""
    settings = dict(settings or {})
    if data is not None:
        if "data.file" in settings:
            raise ValueError("`data` and `set` both give `data.file`. Remove one of them.")
        settings["data.file"] = data
    writer = Writer()
    path, stdin = ("-", writer.document(scenario)) if isinstance(scenario, Mapping) else (scenario, "")
    return [*options(set=writer.assignments(settings)), "--", path], stdin
