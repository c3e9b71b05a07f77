"""Going on with a run under other limits."""

from unittest.mock import Mock

import pytest

from orrl import InputError, train
from orrl.training.runs.monitor import Monitor
from orrl.training.runs.record import load_record
from tests.support import TOY

pytestmark = pytest.mark.usefixtures("shared_ray")
SMALL = {"days_per_iteration": 8, "width": 8}


def test_either_limit_goes_on_from_a_run_that_the_other_ended(tmp_path, capsys):
    train(TOY, out=tmp_path, num_workers=0, time_budget=0.2, settings=SMALL)
    more = load_record(tmp_path).iterations + 3
    train(out=tmp_path, resume=True, iterations=more)
    assert load_record(tmp_path).iterations == more

    longer = load_record(tmp_path).loop_seconds + 0.5
    train(out=tmp_path, resume=True, time_budget=longer)
    record = load_record(tmp_path)
    assert (record.iterations > more, record.loop_seconds >= longer) == (True, True)

    for spent, flag in (({"iterations": more}, "--iterations"), ({"time_budget": 0.1}, "--time-b")):
        with pytest.raises(InputError, match=f"already done {record.iterations} it.*larger {flag}"):
            train(out=tmp_path, resume=True, **spent)
    train(out=tmp_path, resume=True, time_budget=longer)  # as a job script that is run again
    assert "This run is finished" in capsys.readouterr().err
    assert load_record(tmp_path).curve == record.curve


def test_an_interrupted_run_ends_with_the_weights_of_an_unbroken_one(tmp_path, monkeypatch):
    settings = SMALL | {"validate_every": 2, "keep": "latest", "validation_days": 8, "width": 16}
    asked = {"num_workers": 0, "iterations": 7, "settings": settings, "shift": "lengths=0.8:1.4"}
    unbroken = train("paper-tables", out=tmp_path / "a", **asked)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Monitor, "show", Mock(side_effect=[None, None, KeyboardInterrupt]))
        train("paper-tables", out=tmp_path / "b", **asked)
    resumed = train(out=tmp_path / "b", resume=True)
    assert all((resumed.weights[key] == value).all() for key, value in unbroken.weights.items())
    usual = train("paper-tables", out=tmp_path / "c", **asked | {"shift": None})
    assert (usual.weights["head.bias"] != unbroken.weights["head.bias"]).any()
