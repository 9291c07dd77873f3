"""Each function does what its command does, and reports the program's warnings and errors."""

import datetime
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd
import pytest

import fishmse

Scenario = dict[str, Any]


def test_the_summary_and_warnings_are_the_programs(scenario: Scenario) -> None:
    with pytest.warns(fishmse.MseWarning) as caught:
        result = fishmse.run(scenario, out="out")
    rows = result.table("warnings")
    assert [str(warning.message) for warning in caught] == (rows["subject"] + ": " + rows["message"]).tolist()
    assert {warning.filename for warning in caught} == {__file__}
    Path("out").rename("first")
    direct = subprocess.run([fishmse.program(), "run", "first", "--out", "out"], capture_output=True, check=True)
    assert f"{result}\n" == direct.stdout.decode()


def test_bad_input_raises_the_programs_message(swordfish: Path) -> None:
    direct = subprocess.run([fishmse.program(), "run", swordfish, "--set", "simulation.yeers=5"], capture_output=True)
    with pytest.raises(fishmse.InputError, match="years") as caught:
        fishmse.run(swordfish, set={"simulation.yeers": 5})
    assert f"error: {caught.value}\n" == direct.stderr.decode()


def test_an_error_does_not_carry_an_older_result(scenario: Scenario) -> None:
    fishmse.run(scenario, out="out")
    with pytest.raises(fishmse.InputError) as caught:
        fishmse.run(scenario, out="out", set={"simulation.replicates": -1})
    assert caught.value.result is None


def test_a_failed_check_carries_the_result(scenario: Scenario) -> None:
    scenario["checks"] = {"huge": {"metric": "mean_catch", "at_least": 1e9}}
    with pytest.raises(fishmse.CheckError, match="missed a check") as caught:
        fishmse.run(scenario)
    # A pool of worker processes pickles an exception to return it.
    error = pickle.loads(pickle.dumps(caught.value))
    assert not error.result.table("checks")["passed"].any()


def test_a_failed_case_is_a_run_error_that_carries_the_other_cases(scenario: Scenario) -> None:
    Path("rule.py").write_text(
        "import json, sys\n"
        "for request in map(json.loads, sys.stdin):\n"
        "    print(json.dumps({'id': request['id'], 'tac': 1000 / request['parameters']['x']}), flush=True)\n"
    )
    rule = {"kind": "command", "script": "rule.py", "program": sys.executable, "parameters": {"x": 1}}
    scenario |= {"procedures": {"own": {"rule": rule}}, "sweep": {"procedures.own.rule.parameters.x": [1, 0]}}
    with pytest.raises(fishmse.RunError, match="ZeroDivisionError") as caught:
        fishmse.sweep(scenario, allow_commands=True)
    assert caught.value.result
    assert caught.value.result.table("cases")["finished"].tolist() == [True, False]


def test_check_describes_the_run_and_writes_nothing(scenario: Scenario, frame: pd.DataFrame) -> None:
    assert "77 replicates of 1991 to 1996" in fishmse.check(
        scenario, frame.query("year <= 1990"), set={"simulation.replicates": 77}
    )
    assert not list(Path().iterdir())


def test_tune_meets_its_target(scenario: Scenario, frame: pd.DataFrame) -> None:
    target = {"procedure": "fixed", "parameter": "catch", "between": (1000, 9000), "targets": {"mean_catch": 5000}}
    result = fishmse.tune(scenario, frame, set={"tuning.level": target})
    assert result.table("tuning")["setting"].item() == pytest.approx(5000, rel=1e-3)


def test_advise_applies_the_rule_to_new_data(scenario: Scenario, frame: pd.DataFrame) -> None:
    evaluation = fishmse.run(scenario, set={"procedures.fixed.max_change": 0.1})
    new_year = pd.DataFrame({"year": [1999], "catch": [12000], "cpue": [1.0], "cpue_weight": [1.0]})
    advice = fishmse.advise(evaluation, "fixed", data=pd.concat([frame, new_year]), last_tac=20000, year=2000)
    assert advice.table("advice")[["year", "advice", "tac"]].to_numpy().tolist() == [[2000, 9000, 18000]]
    assert advice.table("circumstances").query("kind == 'index-range'")["is_exceptional"].all()


def test_an_archive_opens_and_verifies(scenario: Scenario, frame: pd.DataFrame) -> None:
    result = fishmse.run(scenario, frame)
    authors = ["The mse developers", "A working group"]
    path = fishmse.archive(result, "a b.zip", author=authors, licence="CC-BY-4.0", date=datetime.date(2030, 1, 31))
    with zipfile.ZipFile(path) as packed:
        crate = packed.read(next(name for name in packed.namelist() if name.endswith("ro-crate-metadata.json")))
    assert all(text.encode() in crate for text in [*authors, "CC-BY-4.0", "2030-01-31"])
    opened = fishmse.open_result(path)
    pd.testing.assert_frame_equal(opened.table("performance"), result.table("performance"), check_exact=True)
    assert opened.report.read_bytes() == result.report.read_bytes()
    assert "performance" in str(opened)
    assert "byte" in fishmse.verify(opened)


def test_verify_refuses_a_changed_result(scenario: Scenario) -> None:
    result = fishmse.run(scenario)
    (result.path / "fits.csv").write_text("changed")
    with pytest.raises(fishmse.CheckError, match=r"fits\.csv") as caught:
        fishmse.verify(result)
    assert caught.value.result is result


def test_open_result_refuses_another_folder() -> None:
    with pytest.raises(fishmse.InputError):
        fishmse.open_result(".")


def test_an_unknown_example_lists_the_others() -> None:
    with pytest.raises(fishmse.InputError, match="yellowfin"):
        fishmse.example("unknown")


def test_init_drafts_the_same_scenario_from_a_frame_and_a_file(frame: pd.DataFrame, data_file: Path) -> None:
    Path("file").mkdir()
    Path("file/stock.csv").write_bytes(data_file.read_bytes())
    from_file = fishmse.init("file/stock.csv", "jabba", "file", years=(1960, 1995))
    from_frame = fishmse.init(frame.set_index("year"), "jabba", "frame", years=(1960, 1995))
    assert from_frame == Path("frame/stock.toml").absolute()
    assert from_frame.read_bytes() == from_file.read_bytes()
    assert b'model = "jabba"' in from_frame.read_bytes()
    assert "catches of 1960 to 1995" in fishmse.check(from_frame)


def test_init_takes_named_frames_and_reports_unused_columns(frame: pd.DataFrame) -> None:
    frames = {"catch": frame[["year", "catch"]], "other": frame[["year"]].assign(LL=frame["cpue"], depth=50)}
    with pytest.warns(fishmse.MseWarning) as caught:
        path = fishmse.init(frames, role={"LL": "index"})
    assert "other.csv: depth: not used" in [str(warning.message) for warning in caught]
    assert "values of ll" in " ".join(fishmse.check(path).split())


def test_init_overwrites_nothing_and_cleans_up(frame: pd.DataFrame) -> None:
    with pytest.raises(fishmse.InputError):
        fishmse.init(frame.drop(columns="year"))
    assert not list(Path().iterdir())
    Path("stock.csv").write_text("mine")
    with pytest.raises(fishmse.InputError, match="already exists"):
        fishmse.init(frame)
    assert Path("stock.csv").read_text() == "mine"
