"""A learned warden's interval. benchmarks/interval_coverage.py measures how often it holds."""

import numpy as np
import pytest

from analysis.metrics.correlation import Correlation
from analysis.metrics.detectors import Score, judge, learned
from analysis.scoring.wardens import warden_scores
from analysis.storage.columns import lazy, lazy_rows
from in_process import settings_of, table_of


@pytest.mark.parametrize(("shift", "widening"), [(0, 2**0.5), (0.9, 1.1**0.5)])
def test_it_allows_for_folds_that_train_each_other(shift, widening):
    rng = np.random.default_rng(0)
    sent = rng.random(3000) < 0.5
    fitted = learned([lazy(rng.random(3000) + shift * sent)], lazy(sent))
    found, as_if_given = (judge(score, sent, Correlation()).summary for score in (fitted, Score(fitted.values, 0.0)))
    assert (found["high"] - found["xi"]) / (as_if_given["high"] - found["xi"]) == pytest.approx(widening, rel=0.03)


def test_no_classifier_learns_from_anothers_score():
    settings = settings_of("frame.n=256", "run.slots=1000", "air.delay=1")
    scores = warden_scores(lazy_rows(table_of(settings)), settings, False)
    taken = {id(feature) for feature in scores["learned"].features}
    assert id(scores["wideband"].values) not in taken and id(scores["timing"].values) in taken
    assert {id(feature) for feature in scores["wideband"].features} <= taken
