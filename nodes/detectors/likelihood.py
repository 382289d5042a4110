"""The best test on T for Alice's power rule, the AN's law and the fading, which are all public."""

from configs.arrays import Reals
from configs.laws.likelihood import log_likelihood_ratio
from nodes.detectors.view import View


def score(view: View) -> Reals:
    """The log likelihood ratio. Shape: (slots,)."""
    return log_likelihood_ratio(view.t, view.g_bw, view.settings.model.point(), view.laws, view.layout.n)
