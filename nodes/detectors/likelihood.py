"""The best test on T for the AN's law, which is public."""

from configs.arrays import Reals
from configs.laws.an import AN_LAWS
from configs.laws.likelihood import log_likelihood_ratio
from nodes.detectors.view import View


def score(view: View) -> Reals:
    """The log likelihood ratio under Rayleigh fading. Shape: (slots,)."""
    settings = view.settings
    return log_likelihood_ratio(view.t, view.g_bw, settings.model.point(), AN_LAWS[settings.bob.an_law], view.layout.n)
