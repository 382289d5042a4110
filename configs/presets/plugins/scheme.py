"""A power rule for Alice. Save it as mine.py, and run: cipc run --set model.scheme=mine.py"""

import numpy as np


def power(g_ab, settings):
    """Her power for each estimated power gain in the array g_ab: up to pa_max, and 0 for silence.

    This one inverts the channel in part. Change by how much with --set params.exponent=0.5.
    """
    exponent = getattr(settings.params, "exponent", 0.8)
    return np.minimum(settings.model.q / g_ab**exponent, settings.model.pa_max)
