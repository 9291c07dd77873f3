"""The tables come back with exact values and the right types, from CSV and from Parquet."""

import csv
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet
import pytest

import fishmse

Scenario = dict[str, Any]


def assert_same_values(columns: dict[Any, list[Any]], file: Path) -> None:
    """Compare columns, in which None is a missing value, with a CSV file that the standard library reads."""
    with file.open(encoding="utf-8", newline="") as text:
        header, *rows = csv.reader(text)
    assert list(columns) == header
    for position, name in enumerate(header):
        cells = [row[position] for row in rows]
        kind = next((type(value) for value in columns[name] if value is not None), str)
        parsers: dict[type, Any] = {bool: {"true": True, "false": False}.get, str: lambda cell: cell.removeprefix("'")}
        parse = parsers.get(kind, kind)
        assert columns[name] == [parse(cell) if cell else None for cell in cells], f"{name} in {file.name}"


def test_every_table_has_the_values_of_its_file(scenario: Scenario) -> None:
    result = fishmse.run(scenario)
    assert sorted(result.tables) == sorted(file.stem for file in result.path.glob("*.csv"))
    for name in result.tables:
        table = result.table(name)
        columns = {key: [None if pd.isna(x) else x for x in column.tolist()] for key, column in table.items()}
        assert_same_values(columns, result.path / f"{name}.csv")


def test_column_types(scenario: Scenario) -> None:
    scenario["checks"] = {"any": {"metric": "mean_catch", "at_least": 0}}
    result = fishmse.run(scenario)
    paths = result.table("trajectories").query("procedure == 'fixed'")
    assert paths.dtypes[["replicate", "year", "tac"]].tolist() == ["int64", "int64", "float64"]
    assert result.table("estimates")["year"].dtype == "Int64"
    assert result.table("checks")["passed"].dtype == "bool"


@pytest.mark.parametrize("storage", ["csv", "parquet"])
@pytest.mark.parametrize("names", [["1", "2.0"], ["NA", "nan", "=x", "'y", "-1", 'a,"b"', "true", "Þorskur 鱈"]])
def test_names_come_back_as_the_same_text(scenario: Scenario, names: list[str], storage: str) -> None:
    scenario["procedures"] = dict.fromkeys(names, scenario["procedures"]["fixed"])
    result = fishmse.run(scenario, set={"output.format": storage})
    for table in ["performance", "trajectories"]:
        assert result.table(table)["procedure"].unique().tolist() == names


def test_swept_keys_have_the_types_of_their_values(scenario: Scenario) -> None:
    scenario["sweep"] = {
        "procedures.fitted.interval": [1, 2],
        "operating_models.base.errors.observation.cpue.rho": [-0.1, 1 / 3],
        "estimators.fit.shape": ["schaefer", "fox"],
    }
    cases = fishmse.sweep(scenario).table("cases")
    for key, values in scenario["sweep"].items():
        found = cases[key].unique().tolist()
        assert (found, type(found[0])) == (values, type(values[0]))


def test_a_changed_or_unknown_table_is_refused(scenario: Scenario) -> None:
    result = fishmse.run(scenario)
    with pytest.raises(fishmse.InputError, match="performance"):
        result.table("performanse")
    file = result.path / "performance.csv"
    file.write_bytes(file.read_bytes().replace(b"fixed", b"faked"))
    with pytest.raises(fishmse.MseError, match=r"performance\.csv"):
        result.table("performance")


@pytest.fixture(scope="module")
def csv_and_parquet(swordfish: Path) -> list[fishmse.Result]:
    """The swordfish example in both formats. It writes 25 replicates, so more would not change those tables' size."""
    settings = {"simulation.replicates": 25}
    return [fishmse.run(swordfish, set=settings | {"output.format": storage}) for storage in ["csv", "parquet"]]


def test_pyarrow_reads_the_values_of_the_csv_run(csv_and_parquet: list[fishmse.Result]) -> None:
    as_csv, as_parquet = csv_and_parquet
    files = sorted(as_parquet.path.glob("*.parquet"))
    assert {file.stem for file in files} >= {"trajectories", "observations", "assessments", "reference_points"}
    for file in files:
        assert_same_values(pyarrow.parquet.read_table(file).to_pydict(), as_csv.path / f"{file.stem}.csv")
        pd.testing.assert_frame_equal(as_parquet.table(file.stem), as_csv.table(file.stem), check_exact=True)


def test_pyarrow_reads_the_tables_of_fleets_and_controls() -> None:
    path, settings = fishmse.example("two-areas"), {"simulation.replicates": 2, "simulation.years": 6}
    as_csv, as_parquet = (fishmse.run(path, set=settings | {"output.format": kind}) for kind in ["csv", "parquet"])
    files = sorted(as_parquet.path.glob("*.parquet"))
    assert {file.stem for file in files} >= {"fleets", "controls"}
    assert as_parquet.table("assessments").empty
    for file in files:
        assert_same_values(pyarrow.parquet.read_table(file).to_pydict(), as_csv.path / f"{file.stem}.csv")


def test_parquet_takes_under_40_percent_of_the_size_of_csv(csv_and_parquet: list[fishmse.Result]) -> None:
    as_csv, as_parquet = csv_and_parquet
    files = list(as_parquet.path.glob("*.parquet"))
    csv_size = sum((as_csv.path / f"{file.stem}.csv").stat().st_size for file in files)
    assert sum(file.stat().st_size for file in files) < 0.4 * csv_size
