"""Fixtures for the tests, which run against the installed wheel."""

from pathlib import Path
from typing import Any

import pandas as pd
import pytest

import fishmse


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    folder = tmp_path / "mon dossier é"
    folder.mkdir()
    monkeypatch.chdir(folder)


@pytest.fixture(scope="session")
def swordfish(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The path of the swordfish example."""
    return fishmse.example("swordfish", tmp_path_factory.mktemp("example"))


@pytest.fixture
def data_file(swordfish: Path) -> Path:
    return swordfish.parent / "data" / "swordfish.csv"


@pytest.fixture
def frame(data_file: Path) -> pd.DataFrame:
    return pd.read_csv(data_file)


@pytest.fixture
def scenario(data_file: Path) -> dict[str, Any]:
    """A small scenario for the swordfish data."""
    return {
        "title": "Small",
        "data": {"file": data_file, "indices": {"cpue": {"weight": "cpue_weight"}}},
        "estimators": {
            "fit": {"model": "production", "priors": {"r": {"kind": "lognormal", "median": 0.42, "sigma": 0.4}}}
        },
        "operating_models": {
            "base": {
                "from": "estimators.fit",
                "errors": {"observation": {"cpue": {"kind": "lognormal", "sigma": 0.2}}},
            }
        },
        "procedures": {
            "fixed": {"rule": {"kind": "constant-catch", "catch": 9000}},
            "fitted": {"estimator": "fit", "rule": {"kind": "constant-f", "f": 0.8}, "interval": 3},
        },
        "simulation": {"replicates": 8, "years": 6},
    }
