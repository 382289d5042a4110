"""Which of a run's figures the radios gave, and which cipc added to them."""

import math

from analysis.scoring.summary import Source
from analysis.storage.manifest import Manifest

MEANINGS = {
    "phi": "The share of his AN that Bob cannot cancel",
    "cancellation_db": "The same as a depth, −10 log φ. Emulation can only take from it.",
    "noise_a": "Noise at Alice",
    "noise_b": "Noise at Bob, while he transmits",
    "noise_w": "Noise at Willie, which sets the unit of power there",
    "lambda_ab": "Mean gain between Alice and Bob",
    "lambda_aw": "Mean gain from Alice to Willie",
    "lambda_bw": "Mean gain from Bob to Willie",
    "lambda_bb": "Mean gain from Bob to himself",
    "lambda_jw": "Mean gain from the jammer to Willie",
    "lambda_jb": "Mean gain from the jammer to Bob",
}
OF_WILLIE = ("noise_w", "lambda_aw", "lambda_bw", "lambda_jw")


def sources_of(manifest: Manifest) -> dict[str, Source] | None:
    """For a run on radios: each figure as it was asked for, measured, emulated, and then used by theory."""
    if not (radios := manifest.radios):
        return None
    model, is_emulated = manifest.settings.model, bool(manifest.scenario.passes)
    found: dict[str, Source] = {}
    for name, used in radios.calibrated.items():
        measured, emulated = used if radios.calibration else math.nan, math.nan
        if name in OF_WILLIE and not manifest.scenario.has_warden:
            continue
        if manifest.captures and name in manifest.captures[0].model:
            measured = used = manifest.captures[0].model[name]
        elif is_emulated and name == "phi":
            measured = radios.measured_phi(manifest.settings.bob.canceller)
            emulated = used if math.isnan(measured) else used - measured
        elif is_emulated and name.startswith("lambda_"):
            measured, emulated = math.nan, used
        asked = manifest.settings.mean_gain(name[-2:]) if name.startswith("lambda_") else getattr(model, name)
        found[name] = Source(asked=asked, measured=measured, emulated=emulated, used=used)
        if name == "phi":
            asked, measured, used = map(_depth_db, (model.phi, measured, used))
            given_up = used - measured if is_emulated else math.nan
            found["cancellation_db"] = Source(asked=asked, measured=measured, emulated=given_up, used=used)
    return found


def emulated_phi(manifest: Manifest) -> float:
    """The share of Bob's leakage that cipc adds as noise. On the loopback that is all of `model.phi`."""
    if not (sources := sources_of(manifest)) or "phi" not in sources:
        return manifest.settings.model.phi
    return 0.0 if math.isnan(emulated := sources["phi"]["emulated"]) else emulated


def link_gains_db(manifest: Manifest) -> dict[str, float]:
    """The gain of each link as the calibration measured it, between digital full scales. Empty if there was none."""
    has_willie = (
        bool(manifest.radios and (manifest.radios.calibration or {}).get("has_willie", True)) and not manifest.captures
    )
    return {
        link: 10 * math.log10(gain) for link, gain in by_link(manifest, "gain").items() if has_willie or "w" not in link
    }


def by_link(manifest: Manifest, name: str) -> dict[str, float]:
    """The positive figures in one of the calibration's tables."""
    table = (manifest.radios.calibration or {}).get(name) if manifest.radios else None
    if not isinstance(table, dict):
        return {}
    return {link: value for link, value in table.items() if isinstance(value, float) and value > 0}


def _depth_db(phi: float) -> float:
    return math.inf if phi <= 0 else -10 * math.log10(phi)
