"""Plug-ins, as a user would write them."""

PARTIAL = """import numpy as np


def power(g_ab, settings):
    return np.minimum(settings.model.q / g_ab**settings.params.exponent, settings.model.pa_max)
"""
TRUNCATED = """import numpy as np


def power(g_ab, settings):
    wanted = settings.model.q / g_ab
    return np.where(wanted <= settings.model.pa_max, wanted, 0)
"""
SKEWED = "def quantile(u, settings):\n    return u**1.5\n"


def saved(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def formula(folder, key, expression):
    """A setting that names a plug-in of one line. `x` is its argument, and `s` the settings."""
    function = "power" if key == "model.scheme" else "quantile"
    text = f"import numpy as np\ndef {function}(x, s):\n    return {expression}\n"
    return f"{key}={saved(folder, key.partition('.')[2] + '.py', text)}"


def own_scheme(folder):
    """Partial inversion, with a user's law of AN, under Nakagami fading."""
    rule, law = saved(folder, "partial.py", PARTIAL), saved(folder, "skewed.py", SKEWED)
    return f"model.scheme={rule}", "params.exponent=0.8", f"bob.an_law={law}", "air.fading=nakagami", "air.m=2"
