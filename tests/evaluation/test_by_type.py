import numpy as np
import pandas as pd
import pytest

from orrl import as_policy, evaluate
from orrl.evaluation.verdict import type_warning, verdict
from tests.support import fixed, hourly


def test_each_type_s_figures_are_those_of_its_cases(tmp_path):
    results = evaluate("hospital", ["atcs", "coordinator"], days=300, out=tmp_path, report=False)
    cases = results.cases[~results.cases["cancelled"]].assign(
        put_off_share=lambda cases: cases["start"].isna(),
        wait_minutes=lambda cases: 5 * (cases["start"] - cases["reference"]).clip(0),
    )
    expected = cases.groupby(["policy", "type"])[["put_off_share", "wait_minutes"]].mean()
    stored = pd.read_csv(tmp_path / "types.csv", index_col=["policy", "type"])
    pd.testing.assert_frame_equal(
        stored.loc[expected.index, expected.columns], expected, atol=1e-4, check_dtype=False
    )
    # The error of a difference of two ratios, against a bootstrap over days.
    joints = cases[cases["type"] == "joint"].groupby(["policy", "day"])["wait_minutes"]
    sums, counts = joints.sum().unstack(0), joints.count().unstack(0)
    picks = np.random.default_rng(0).integers(len(sums), size=(2000, len(sums)))
    means = sums.to_numpy()[picks].sum(axis=1) / counts.to_numpy()[picks].sum(axis=1)
    error = results.types.loc[("atcs", "joint"), "wait_minutes_error"]
    assert error == pytest.approx(np.diff(means).std(), rel=0.1)


def test_a_policy_that_neglects_one_type_is_warned_of_in_the_report(tmp_path):
    types = {name: fixed("elective", 1, cases_a_day=2) for name in ("hip", "<b>eye")}
    hips_only = as_policy(lambda seen, masks: masks[:, 1].astype(int), "hips")
    results = evaluate(hourly(types, rooms=2), hips_only, days=5, out=tmp_path)
    warning = type_warning(results, "hips")
    assert warning.endswith("coordinator: 100.0% of <b>eye cases are put off, against 0.0%.")
    assert type_warning(results, "as-booked") is None
    page = (tmp_path / "report.html").read_text()
    assert "100.0% of &lt;b&gt;eye cases are put off" in page
    assert "Cases put off or never started" in page


def test_a_rule_is_warned_of_once_if_it_was_asked_for_by_name():
    types = {"hip": fixed("elective", 3, cases_a_day=1), "eye": fixed("elective", 1, cases_a_day=1)}
    said = verdict(evaluate(hourly(types), ["spt-u", "lpt-u"], days=5))
    assert sum("some patients are worse off under" in line for line in said) == 1
