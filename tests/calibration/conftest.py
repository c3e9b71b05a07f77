import pytest

from orrl.calibration.replay import match, savings
from orrl.cli import main
from tests.logs import made_up_log


@pytest.fixture(autouse=True)
def brief_backtests(monkeypatch):
    monkeypatch.setattr(savings, "EFFORT", 2e5)
    monkeypatch.setattr(match, "MOST_DAYS", 200)


@pytest.fixture(scope="session")
def calibrated(tmp_path_factory):
    """A folder with `log.csv` and its `suite.toml`. R3 is shut on Fridays."""
    folder = tmp_path_factory.mktemp("calibrated")
    log = made_up_log(40, delay=10, shut=lambda room, day: (room, day.day_of_week) == ("R3", 4))
    log.loc[3, "Procedure"] = "Repair for Hidden Person"
    log.loc[[5, 6], "Room"] = "R2 Hidden Person"
    log.loc[log["Surgeon"] == "Dr Quill", "Procedure"] += " (Quill)"
    log.assign(MRN=log.index + 7_700_000).to_csv(folder / "log.csv", index=False)
    with pytest.raises(SystemExit, match="0"):
        main(["calibrate", str(folder / "log.csv"), "--out", str(folder / "suite.toml")])
    text = (folder / "suite.toml").read_text()
    (folder / "suite.toml").write_text(text.replace("[lists]", "[lists]\npool = 4"))
    return folder
