"""The package finds the program, shows its progress, and ends it on an interrupt."""

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import types
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
import pytest

import fishmse

Scenario = dict[str, Any]


def test_the_wheel_carries_the_program_of_its_version() -> None:
    assert fishmse.program().parent == Path(sysconfig.get_path("scripts")).resolve()
    version = subprocess.check_output([fishmse.program(), "--version"], text=True)
    assert version.split() == ["mse", metadata.version("fishmse")]


def test_the_program_is_found_with_an_empty_path() -> None:
    code = "import fishmse; fishmse.example('yellowfin')"
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"PATH": ""}, check=True)
    assert Path("yellowfin.toml").is_file()


def test_a_copy_in_a_target_folder_uses_its_own_program() -> None:
    """This is the layout of `pip install --target`, while the environment has another copy of the package."""
    shutil.copytree(Path(fishmse.__file__).parent, "target/fishmse")
    own = Path("target/bin", fishmse.program().name)
    own.parent.mkdir()
    own.touch()
    code = "import fishmse, sys; sys.exit(not fishmse.program().samefile(sys.argv[1]))"
    assert subprocess.run([sys.executable, "-c", code, own], env=os.environ | {"PYTHONPATH": "target"}).returncode == 0


def test_the_environment_variable_selects_the_program(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("FISHMSE_PROGRAM", sys.executable)
    assert fishmse.program() == Path(sys.executable)
    monkeypatch.setenv("FISHMSE_PROGRAM", "missing/mse")
    with pytest.raises(fishmse.RunError, match="FISHMSE_PROGRAM"):
        fishmse.example("swordfish")


def test_progress_goes_to_a_callback(scenario: Scenario, capfd: pytest.CaptureFixture[str]) -> None:
    steps: list[tuple[str, int, int]] = []
    fishmse.run(scenario, set={"simulation.replicates": 100}, progress=lambda *step: steps.append(step))
    loop = [(done, total) for stage, done, total in steps if stage == "closed loop"]
    assert loop == sorted(loop)
    assert loop[-1] == (100, 100)
    assert capfd.readouterr() == ("", "")


def test_the_bar_is_shown_only_on_a_terminal_or_in_a_notebook(
    scenario: Scenario, capsys: pytest.CaptureFixture[str], monkeypatch: pytest.MonkeyPatch
) -> None:
    def shown(progress: bool | None = None) -> bool:
        fishmse.run(scenario, progress=progress)
        return "\rclosed loop" in capsys.readouterr().err

    assert (shown(), shown(True)) == (False, True)
    with monkeypatch.context() as terminal:
        terminal.setattr(sys.stderr, "isatty", lambda: True)
        assert (shown(), shown(False)) == (True, False)
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    assert shown()


@pytest.mark.skipif(os.name != "posix", reason="The test looks for child processes with waitpid.")
def test_an_interrupt_ends_the_program_and_resume_continues(scenario: Scenario, frame: pd.DataFrame) -> None:
    def interrupt(stage: str, done: int, total: int) -> None:
        if stage == "closed loop" and done > 0:
            signal.raise_signal(signal.SIGINT)

    settings = {"simulation.replicates": 20000, "simulation.years": 30, "output.replicates": 1}
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            fishmse.run(scenario, frame, set=settings, out="out", threads=1, progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, handler)
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)
    assert not Path("out/manifest.json").exists()
    with pytest.raises(fishmse.InputError):
        fishmse.run(scenario, frame.assign(catch=frame["catch"] + 1), set=settings, out="out", resume=True)
    resumed = fishmse.run(scenario, frame, set=settings, out="out", resume=True)
    assert resumed.table("performance").query("procedure == 'fixed' and metric == 'mean_catch'")["value"].item() == 9000


def test_scripts_need_permission(scenario: Scenario) -> None:
    Path("rule.py").write_text(
        "import json, sys\n"
        "for line in sys.stdin:\n"
        "    print(json.dumps({'id': json.loads(line)['id'], 'tac': 1234}), flush=True)\n"
    )
    scenario["procedures"] = {"own": {"rule": {"kind": "command", "script": "rule.py", "program": sys.executable}}}
    with pytest.raises(fishmse.InputError, match="allow-commands"):
        fishmse.run(scenario)
    assert fishmse.run(scenario, allow_commands=True).table("trajectories")["tac"].iloc[-1] == 1234


def test_large_input_and_output_do_not_block(scenario: Scenario) -> None:
    """The scenario, the warnings and the table are each larger than a pipe's buffer."""
    scenario["assumptions"] = {f"a{number}": f"Assumption {number} is long. " * 20 for number in range(400)}
    with pytest.warns(fishmse.MseWarning) as caught:
        result = fishmse.run(scenario)
    assert len(caught) == len(result.table("warnings")) >= 400


def test_a_temporary_result_is_deleted_on_exit() -> None:
    code = "import fishmse; r = fishmse.run(fishmse.example('yellowfin')); print(r.report.is_file(), r.path)"
    existed, path = subprocess.check_output([sys.executable, "-c", code], text=True).strip().split(maxsplit=1)
    assert existed == "True"
    assert not Path(path).parent.exists()
