"""The figures' checks can fail."""

import pytest

from analysis.figures import claims, thresholds
from driving import run


@pytest.mark.processes
@pytest.mark.parametrize(("pb_max", "holds"), [(1, True), (1.3, False)])
def test_iq_markers_agree_with_both_unless_the_run_is_wrong(tmp_path, monkeypatch, pb_max, holds):
    monkeypatch.setattr(thresholds, "SCHEMES", {"fig3": "conventional"})

    def measure(settings):
        point = [f"{key}={value}" for key, value in (thresholds.POINT | {"model.pb_max": pb_max}).items()]
        return run(tmp_path, *point, f"run.slots={40_000 if holds else 2000}", config=settings.model.scheme).table

    (figure,) = thresholds.figures(measure)
    assert [check.holds for check in figure.checks if "IQ" in check.claim] == [holds, holds]


def test_a_curve_with_two_peaks_does_not_rise_then_fall():
    def series(*values):
        return [{"ect": value, "outage": 0.5, "pb_max_db": k} for k, value in enumerate(values * 4)]

    assert not claims.fig5([series(1, 3, 2), series(1, 1, 1)])[0].holds
