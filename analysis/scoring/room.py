"""The room as a run measured it, and the paper's theory for a room with those means."""

import math
from collections.abc import Iterator

from analysis.metrics.correlation import Correlation
from analysis.metrics.fading import link_fading
from analysis.scoring.summary import RoomSummary, RunSummary
from analysis.storage.columns import Rows
from analysis.theory.integrated import Integrated
from analysis.theory.outage import needed_sinr
from analysis.theory.room import smear
from configs.building import scenario_of
from configs.laws_in_use import Powers, power_rule, rician_gain, typical_power
from configs.schema import Settings

LINK_NAMES = {"ab": "Alice and Bob", "aw": "Alice to Willie", "bw": "Bob to Willie", "bb": "Bob's own leakage"}
LINK_NAMES |= {"jw": "The jammer to Willie", "jb": "The jammer to Bob"}
# With fewer of her slots within 1 dB of Q, Alice is hardly inverting the channel.
LEAST_INVERTED_SHARE = 0.5
LEARNING_SLOTS = 600
STILL_K = 1e9
LEAST_REFEREE_SNR = 100
# The interference between symbols that needs no note, as a share of the noise that Bob can bear at R.
TOLERABLE_SMEAR = 0.05


def room_summary(series: Rows, settings: Settings, correlation: Correlation) -> RoomSummary:
    """From each link's `measured_series`. `settings` hold the calibrated values."""
    links = {link: link_fading(each, scenario_of(settings).frame_seconds, correlation) for link, each in series.items()}
    means = {f"lambda_{link}": m for link, found in links.items() if (m := found["mean_gain"]["measured"]) > 0}
    k_factor = links["bb"]["k_factor"]["measured"]
    laws = dict.fromkeys(links, rician_gain(0.0)) | {"bb": rician_gain(k_factor if k_factor < STILL_K else STILL_K)}
    at_means = settings.with_measured(means)
    paper = Integrated(at_means, settings.frame.n, Powers.of(at_means, laws), "Rayleigh fading")
    return {"links": links, "paper": paper.metrics(), "verdict_uses": "given_gains"}


def room_notes(settings: Settings, summary: RunSummary) -> Iterator[str]:
    """Where the room is not the paper's."""
    if not (room := summary["room"]):
        return
    if others := [link for link in ("ab", "aw", "bw") if room["links"][link]["rayleigh"] is False]:
        found = ", ".join(f"{link} (K = {room['links'][link]['k_factor']['measured']:.3g})" for link in others)
        yield f"The fading is not Rayleigh on {found}, so the paper's formulas do not apply to this room."
    if hit := summary["interference"]:
        yield (
            f"Others' bursts hit {100 * hit['share']:.3g}% of the slots. Those still count, and theory takes each "
            "burst's power as measured. Covertness must hold without them too."
        )
    yield from fading_notes(settings)
    point = settings.model.point()
    snr = settings.frame.n * typical_power(settings) * point.lambda_aw / point.noise_w
    if snr < LEAST_REFEREE_SNR and scenario_of(settings).has_warden:
        yield (
            f"Alice reaches the referee only {10 * math.log10(snr):.0f} dB above the noise of his fit, which blurs "
            f"g_aw and its law. Raise frame.n or model.q by {math.ceil(10 * math.log10(LEAST_REFEREE_SNR / snr))} dB."
        )
    if (
        (health := summary["health"])
        and power_rule(settings).lands_at_q
        and health["inverted_share"] < LEAST_INVERTED_SHARE
    ):
        advice = ageing_advice(settings)
        if scenario_of(settings).nodes["alice"].predicts and summary["slots"] < 3 * LEARNING_SLOTS:
            advice = f"Her predictor needs about {LEARNING_SLOTS} slots to learn the room."
        yield f"Only {health['inverted_share']:.0%} of Alice's slots land within 1 dB of Q. {advice}"


def fading_notes(settings: Settings) -> Iterator[str]:
    """What a virtual room's fading rests on, and where it smears Alice's symbols enough to matter at her rate."""
    if not (scenario := scenario_of(settings)).measures_gains:
        return
    path, trace = scenario.path("ab"), settings.tables.room_trace
    if trace and not scenario.radiates:
        played, placed = (", ".join(f"g_{link}" for link in links) for links in (trace.gains.links, dict(trace.means)))
        means = f"The trace gives the mean of {placed}, and [room] any other" if placed else "[room] gives every mean"
        yield f"The virtual room plays {played} from a trace of {trace.seconds:.3g} s, over and over. {means}."
    elif path.doppler_hz and path.spectrum == "clarke" and not scenario.radiates:
        yield (
            "These figures rest on Clarke's model, whose fading is far easier to predict than a real room's. "
            "The preset lab has a measured spectrum."
        )
    # In her fades it is several times what it is at the mean gain.
    if 4 * (share := smear(settings)) * float(needed_sinr(settings.model.point().rate)) > TOLERABLE_SMEAR:
        yield (
            f"A delay spread of {path.delay_spread_ns:g} ns, and fading within a slot, turn {100 * share:.2g}% of "
            "Alice's power into noise for Bob, who has no equaliser. Lower model.rate or frame.n, or raise "
            "radio.samples_per_symbol."
        )


def ageing_advice(settings: Settings) -> str:
    """What to set where the room moves too fast for Alice's pilot, in sentences."""
    scenario = scenario_of(settings)
    if settings.room.antennas == "separate":
        return "With separate antennas her pilot tells her only part of her gain. Give Alice and Bob a circulator each."
    predictor = "" if scenario.nodes["alice"].predicts else " Set alice.predictor = linear."
    return (
        f"Her pilot is {scenario.pilot_age_ms:.0f} ms old when she uses it.{predictor} Keep the radios still and "
        f"people slow, or lower radio.queue_buffers from {settings.radio.queue_buffers} as far as the computer "
        "keeps up."
    )
