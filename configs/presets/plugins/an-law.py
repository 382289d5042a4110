"""A law for the power of Bob's artificial noise. Save it as noise.py, and run: cipc run --set bob.an_law=noise.py"""


def quantile(u, settings):
    """Pb / Pb_max for each uniform draw in the array u: from 0 to 1, and never falling as u rises.

    A skew of 1 is the paper's uniform law, and more favours weak noise. Change it with --set params.skew=2.
    """
    return u ** getattr(settings.params, "skew", 1.5)
