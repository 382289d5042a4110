"""A tone from Alice's oscillator adds a fading power to T in every slot, which would blind a plain radiometer."""

import numpy as np

from configs.arrays import Reals
from configs.laws.likelihood import log_likelihood_ratio
from nodes.detectors.view import View


def score(view: View) -> Reals:
    """The best test on the power that is left without the tone. Shape: (slots,)."""
    model, t = view.settings.model, np.var(view.symbols.astype(complex), axis=1, ddof=1)
    if view.settings.needs_best_test:
        return log_likelihood_ratio(t, view.g_bw, model.point(), view.laws, view.layout.n)
    return np.asarray(t / view.usual_tau)
