"""Ctrl-C never cuts a write to TensorBoard short, which could leave its writer unable to close."""

import signal
from types import SimpleNamespace

import pytest

from orrl.training.runs import monitor
from orrl.training.runs.trainer import Step


def test_a_stop_waits_until_the_figures_are_written(ctrl_c, tmp_path, monkeypatch):
    written = []

    def interrupted(writer, tag, value, step):
        signal.raise_signal(signal.SIGINT)
        written.append(tag)

    monkeypatch.setattr(monitor.SummaryWriter, "add_scalar", interrupted)
    job = SimpleNamespace(limits={}, progress=lambda *spent: 0.5)
    spent = {"iterations": 1, "decisions": 8, "loop_seconds": 1}
    record = SimpleNamespace(job=job, best_rule="atcs", curve=[{"reward": 1}], **spent)
    with (
        pytest.raises(KeyboardInterrupt),
        monitor.Monitor(tmp_path, record, {"reward": 1}, True) as shown,
    ):
        shown.show(Step(8, 1, {"entropy": 1}, {}), None, 0.5)
    assert written == ["training/entropy", "training/decisions_a_second"]
