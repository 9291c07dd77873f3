"""Dicts, overrides and data frames reach the program unchanged."""

import csv
import json
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

import fishmse

Scenario = dict[str, Any]

SMALL = """
title = "Small"
data = { file = "stock.csv", indices.cpue.weight = "cpue_weight" }
estimators.fit = { model = "production", priors.r = { kind = "lognormal", median = 0.42, sigma = 0.4 } }
operating_models.base = { from = "estimators.fit", errors.observation.cpue = { kind = "lognormal", sigma = 0.2 } }
procedures.fixed.rule = { kind = "constant-catch", catch = 9000 }
procedures.fitted = { estimator = "fit", rule = { kind = "constant-f", f = 0.8 }, interval = 3 }
simulation = { replicates = 8, years = 6 }
"""


def manifest(result: fishmse.Result) -> Any:
    return json.loads((result.path / "manifest.json").read_bytes())


def hashes(result: fishmse.Result) -> Any:
    """Return the SHA-256 of each table."""
    tables = manifest(result)["tables"]
    assert tables
    return tables


def test_a_dict_gives_the_tables_of_the_same_file(scenario: Scenario, data_file: Path) -> None:
    Path("stock.csv").write_bytes(data_file.read_bytes())
    Path("-my stock.toml").write_text(SMALL)
    assert hashes(fishmse.run(scenario)) == hashes(fishmse.run("-my stock.toml", out="-my résultat"))


def test_a_frame_gives_the_tables_of_the_same_file(scenario: Scenario, frame: pd.DataFrame) -> None:
    expected = hashes(fishmse.run(scenario))
    for variant in [
        frame,
        frame.set_index("year"),
        frame.set_index("year", drop=False),
        frame.assign(stock="north, a").set_index(["stock", "year"]),
        frame.convert_dtypes(),
        frame.convert_dtypes(dtype_backend="pyarrow"),
        frame.assign(year=pd.to_datetime(frame["year"].astype(str))),
        frame.astype(float),
        frame.astype(object),
        frame.sample(frac=1, random_state=1),
    ]:
        assert hashes(fishmse.run(scenario, variant)) == expected


def test_a_frame_may_stand_for_any_file(scenario: Scenario, frame: pd.DataFrame) -> None:
    expected = hashes(fishmse.run(scenario))
    catch, index = frame[["year", "catch"]], frame.drop(columns="catch").dropna()
    assert hashes(fishmse.run(scenario, catch, set={"data.indices.cpue": {"file": index}})) == expected
    scenario["data"]["file"], scenario["data"]["indices"]["cpue"]["file"] = catch, index
    assert hashes(fishmse.run(scenario)) == expected


@pytest.mark.parametrize("dtype", ["float64", "float32", "Float64"])
def test_the_floats_of_a_frame_are_exact(scenario: Scenario, frame: pd.DataFrame, dtype: Any) -> None:
    frame["cpue"] = (frame["cpue"] / 3e7).astype(dtype)
    residuals = fishmse.run(scenario, frame).table("residuals")
    assert residuals["observed"].tolist() == [float(value) for value in frame["cpue"].dropna()]


@pytest.mark.parametrize("kind", [float, Decimal])
def test_a_decimal_point_is_never_taken_for_a_thousands_separator(
    scenario: Scenario, frame: pd.DataFrame, kind: Any
) -> None:
    values = [842, *[kind("1.036")] * (len(frame) - 1)]
    frame["cpue"], frame["cpue_weight"] = pd.Series(values, dtype=object), 1
    residuals = fishmse.run(scenario, frame).table("residuals")
    assert residuals["observed"].tolist() == [float(value) for value in values]


def test_numpy_values_and_integer_keys(scenario: Scenario) -> None:
    plain = {"simulation.replicates": 5, "simulation.agreed_tacs.1999": 0.1 + 12000.2, "data.years": [1950, 1998]}
    expected = hashes(fishmse.run(scenario, set=plain))
    scenario["simulation"] |= {"replicates": np.int32(5), "agreed_tacs": {np.int64(1999): np.float64(0.1 + 12000.2)}}
    assert hashes(fishmse.run(scenario, set={"data.years": np.array([1950, 1998])}, threads=1)) == expected


@pytest.mark.parametrize("title", ["1", "true", "[1]", 'a = "b" \\ c', "Þorskur 鱈"])
def test_a_string_in_set_stays_a_string(scenario: Scenario, title: str) -> None:
    assert manifest(fishmse.run(scenario, set={"title": title}))["title"] == title


def test_non_ascii_columns(scenario: Scenario, frame: pd.DataFrame) -> None:
    scenario["data"]["indices"] = {"été": {}}
    del scenario["operating_models"], scenario["procedures"], scenario["simulation"]
    residuals = fishmse.run(scenario, frame.rename(columns={"cpue": "été"})).table("residuals")
    assert set(residuals["series"]) == {"été"}


def test_the_keys_of_a_sweep_keep_their_order(scenario: Scenario) -> None:
    scenario["sweep"] = {
        "procedures.fitted.rule.f": {"from": 0.5, "to": 1.0, "step": 0.5},
        "procedures.fitted.interval": [1, 2],
    }
    with (fishmse.sweep(scenario).path / "cases.csv").open(encoding="utf-8") as file:
        assert next(csv.reader(file))[1:3] == list(scenario["sweep"])


def test_a_sweep_over_frames(scenario: Scenario, frame: pd.DataFrame) -> None:
    scenario["data"]["file"] = frame
    scenario["sweep"] = {"data.file": [frame, frame.assign(catch=2 * frame["catch"])]}
    first, second = fishmse.sweep(scenario), fishmse.sweep(scenario)
    assert hashes(first) == hashes(second)
    assert first.table("cases")["data.file"].tolist() == ["inputs/data-1.csv", "inputs/data-2.csv"]
    msy = first.table("sweep_estimates").query("quantity == 'msy'")["value"].tolist()
    assert msy[1] == pytest.approx(2 * msy[0], rel=1e-4)


def test_values_that_cannot_be_written_are_refused(scenario: Scenario, frame: pd.DataFrame) -> None:
    with pytest.raises(TypeError, match=r"`simulation\.years` is None"):
        fishmse.run(scenario, set={"simulation.years": None})
    with pytest.raises(ValueError, match=r"both give `data\.file`"):
        fishmse.run(scenario, frame, set={"data.file": frame})
    with pytest.raises(ValueError, match="single name"):
        fishmse.run(scenario, pd.concat({"a": frame}, axis=1))
    with pytest.raises(ValueError, match="`resume` needs `out`"):
        fishmse.run(scenario, resume=True)
