"""A learned warden's scores, each from a classifier that was not fitted to that slot."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import special

from analysis.metrics.roc import fold_edges
from analysis.storage.columns import Column, LazyColumn, slices
from analysis.storage.spool import Spool
from configs.arrays import Reals

MOST_TRAINING_SLOTS = 100_000


def held_out_odds(features: Sequence[Column], sent: Column) -> LazyColumn:
    """Each fold's log odds, from a classifier fitted on the others, less the prior's: 0 gives the least xi."""
    from sklearn.ensemble import HistGradientBoostingClassifier
    from threadpoolctl import threadpool_limits

    odds = Spool(np.dtype(float))
    with threadpool_limits(1):  # Its threads spin, and crawl when another run shares the cores.
        for start, stop in itertools.pairwise(fold_edges(len(sent))):
            before = min(start, MOST_TRAINING_SLOTS)
            train = slice(before), slice(stop, stop + MOST_TRAINING_SLOTS - before)
            labels, model = np.concatenate([sent[part] for part in train]), None
            if labels.any() and not labels.all():
                model = HistGradientBoostingClassifier(
                    max_iter=80, max_depth=3, min_samples_leaf=40, early_stopping=False
                ).fit(_matrix(features, *train), labels)
            for part in slices(start, stop):
                found = np.zeros(part.stop - part.start)
                if model:
                    found += model.decision_function(_matrix(features, part)) - special.logit(labels.mean())
                odds.append(found)
    return odds.column()


def _matrix(features: Sequence[Column], *parts: slice) -> Reals:
    """Shape: (slots, features)."""
    matrix = np.empty((sum(len(range(len(features[0]))[part]) for part in parts), len(features)))
    for place, feature in enumerate(features):
        values = np.concatenate([feature[part] for part in parts], dtype=float)
        matrix[:, place] = np.nan_to_num(values, posinf=1e300, neginf=-1e300)
    return matrix
