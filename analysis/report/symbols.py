"""The paper's symbols, for the names that plots and tables use."""

import re

SYMBOLS = {
    "alpha": r"\alpha",
    "beta": r"\beta",
    "xi": r"\xi",
    "p_c": r"\mathcal{P}_\mathbb{C}",
    "outage": r"\delta",
    "ect": "R_c",
    "q": "Q",
    "rate": "R",
    "pa_max": r"P_a^{\max}",
    "pb_max": r"P_b^{\max}",
    "phi": r"\phi",
    "epsilon": r"\epsilon",
    "tau": r"\tau",
    "n": "n",
    "m": "m",
    "k_factor": "K",
    "target_xi": r"\xi_{\min}",
    "transmit_probability": "p",
    **{f"noise_{end}": rf"\sigma_{end}^2" for end in "abw"},
    **{
        f"{name}_{link}": f"{symbol}_{{{link}}}"
        for name, symbol in (("lambda", r"\lambda"), ("g", "g"))
        for link in ("ab", "aw", "bw", "bb")
    },
}
# What a name stands for where it is a whole label.
WORDS = {
    "alpha": "False alarm rate {}",
    "beta": "Miss detection rate {}",
    "xi": "Total error rate {}",
    "outage": "Outage probability {}",
    "ect": "Covert throughput {} (bits/symbol)",
    "Effective covert throughput (bits a symbol)": r"Covert throughput $R_c$ (bits/symbol)",
    "xi against the best warden": r"Total error rate $\xi$ of the best warden",
    "covertness_value": r"Left side of the constraint, against $\epsilon$",
}
# As other labels spell them.
IN_TEXT = {"Pa_max": "pa_max", "Pb_max": "pb_max", "σw²": "noise_w", "σb²": "noise_b", "g_ab": "g_ab", "g_bw": "g_bw"}
IN_TEXT |= {"α": "alpha", "β": "beta", "ξ": "xi", "τ": "tau", "φ": "phi"}
SETTING = re.compile(r"(?:(?:model|frame|air|willie|room)\.)?(\w+?)(_dbm?)?( = .*)?")


def in_symbols(label: str) -> str | None:
    """A label as Matplotlib's mathtext, or None if it has no symbol in it."""
    if label in WORDS:
        return WORDS[label].format(f"${SYMBOLS.get(label)}$")
    plain = label.replace("$", r"\$")
    text = ", ".join(map(_setting_in_symbols, plain.split(", ")))
    text = re.sub("|".join(IN_TEXT), lambda found: f"${SYMBOLS[IN_TEXT[found[0]]]}$", text) if text == plain else text
    return text if text != plain else None


def _setting_in_symbols(text: str) -> str:
    """Such as `model.pb_max_db`, or `phi = 0.1`."""
    if not (found := SETTING.fullmatch(text)) or found[1] not in SYMBOLS:
        return text
    name, unit, value = found.groups()
    unit = {"_db": "dB", "_dbm": "dBm"}.get(unit, "")
    if value:
        return f"${SYMBOLS[name]}${value} {unit}".rstrip()
    return f"${SYMBOLS[name]}$ ({unit})" if unit else f"${SYMBOLS[name]}$"
