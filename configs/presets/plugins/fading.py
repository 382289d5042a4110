"""A fading law for every link. Save it as shadow.py, and run: cipc run --set air.fading=shadow.py"""

import numpy as np
from scipy.special import ndtri


def quantile(u, settings):
    """A power gain for each uniform draw in the array u: of mean 1, and never falling as u rises.

    This one is log-normal. Change its spread with --set params.sigma_db=6.
    """
    sigma = getattr(settings.params, "sigma_db", 4) * np.log(10) / 10
    return np.exp(sigma * ndtri(u) - sigma**2 / 2)
