"""The verdict on covertness in words, which the terminal, the pages and the exports share."""

import math
from collections.abc import Mapping

from analysis.metrics.along_run import AlongRun
from analysis.scoring.room_map import MapSummary
from analysis.scoring.summary import Bound, CovertnessSummary, Lasting, MessageSummary, RunSummary
from configs.detectors import EMISSIONS

EMULATED = "for the emulated model"
WHY_EMULATED = "The run itself is not covert: it sends each slot twice, and both copies would tell Willie more."
MOST_NAMED = 4
BASES = {
    "counted": "That is the warden {}, counted over messages that are drawn from this run's own slots.",
    "fitted": (
        "One run holds one message, so that rests on the laws in use: it is his best test on T, with Alice as loud as "
        "he measured her."
    ),
    "heard": "That is the warden {}, from what he heard of her in this one run besides her slots.",
    "theory": "That is his best test on T, for independent slots.",
    "montecarlo": "That is his best test on T, counted over many messages.",
}
CLUES = {
    "probes": "her open probes",
    "tone": "her oscillator's tone",
    "noise": "the noise that her transmitter adds",
    "centre": "the tone at her signal's centre",
}


def covertness_verdict(covertness: CovertnessSummary) -> str:
    """The verdict's own line."""
    if not covertness["has_warden"]:
        return "not measured"
    scope = ["for the whole message"] if covertness["scope"] == "message" else []
    return ", ".join([covertness["verdict"], *scope, *([EMULATED] if covertness["emulated"] else [])])


def covertness_colour(covertness: CovertnessSummary) -> str:
    """The verdict whose colour that line takes. Green is only for a run that was itself covert."""
    return "undecided" if covertness["emulated"] and covertness["verdict"] == "met" else covertness["verdict"]


def covertness_text(covertness: CovertnessSummary, message: MessageSummary | None = None) -> str:
    """What the verdict rests on."""
    if not covertness["has_warden"]:
        return "It was not measured: this run had no Willie. cipc score measures it from any receiver's capture."
    if message and covertness["scope"] == "message":
        return message_text(message) + (f" {WHY_EMULATED}" if covertness["emulated"] else "")
    if math.isnan(covertness["value"]):
        return "It takes slots both with Alice and without her."
    sentences = [_errors(covertness), _wardens(covertness)]
    if (divergence := covertness["kl_divergence"]) is not None:
        most = 2 * covertness["epsilon"] ** 2
        sentences.insert(1, f"In theory the KL divergence is {divergence:.3g} nats, and may be {most:.3g}.")
    if unscored := covertness["unscored"]:
        sentences.append(f"It cannot be met while {_unscored(unscored)}.")
    return " ".join(sentences + ([WHY_EMULATED] if covertness["emulated"] else []))


def message_text(message: MessageSummary) -> str:
    """Willie's error over a whole message, and what that figure rests on."""
    size = f"{_count(message['bytes'], 'byte')} in {_count(message['slots'], 'slot')} ({_figure(message['seconds'])} s)"
    if math.isnan(message["xi"]):
        return f"Alice sent too little in {_count(message['slots'], 'slot')} to judge a message."
    error, needed = _beside_limit(message["xi"], message["low"], message["high"], message["xi_needed"])
    unscored = f" It cannot be met while {_unscored(message['unscored'])}." if message["unscored"] else ""
    own, low_end = message["wardens"][message["warden"]], ""
    if own["low"] > message["low"] + 0.005:
        low_end = f" That test's own interval starts at {own['low']:.2f}, but one run cannot rule out a better warden."
    return (
        f"Over {size}, the best warden's total error on whether Alice exists is {error}, and at least {needed} is "
        f"needed. {BASES[message['basis']].format(message['warden'])}{low_end}{unscored}"
    )


def lasts_text(lasts: Mapping[str, Lasting]) -> str:
    """How long Alice goes unseen."""
    parts = []
    for level, each in lasts.items():
        if math.isfinite(each["slots"]):
            ends = f"{_figure(each['low'])} to {_figure(each['high'])}; " if each["low"] < each["high"] else ""
            span = (
                f"{_count(each['slots'], 'slot')} ({ends}{_figure(each['seconds'])} s, {_count(each['bytes'], 'byte')})"
            )
        else:
            span = _no_span(each)
        parts.append(f"at {level} or more for {span}")
    return f"Willie's total error on whether she exists stays {', and '.join(parts)}."


def lasting_lines(summary: RunSummary) -> tuple[str, str] | None:
    """A run's headline on how long Alice lasts, and what lies behind it."""
    if not ((lasts := summary["lasts"]) and (by_slots := summary["lasts_by_slots"])):
        return None
    told, heard = lasts_text(lasts), summary["emissions"]
    if heard and heard["found_seconds"] >= 0:
        told = (
            f"The warden {EMISSIONS} was sure of her after {_figure(heard['found_seconds'])} s, by "
            f"{CLUES[heard['clue'].rpartition(': ')[2]]}. By her slots alone, {lasts_text(by_slots)}"
        )
    if delay := summary["sequential"]:
        mean, low, high = (_figure(each) for each in (delay["slots"], delay["low"], delay["high"]))
        told += (
            f" With a false alarm every {_count(1 / delay['false_alarms'], 'slot')}, a sequential warden finds her "
            f"after {mean} slots on average ({low} to {high}; {_figure(delay['seconds'])} s)."
        )
        told += " Chance alone could be as quick." * (delay["high"] * delay["false_alarms"] >= 1)
    first = lasts["0.9"]
    if math.isinf(first["high"]) and math.isfinite(first["low"]):  # The run cannot tell her from no one for longer.
        return f"at least {_count(first['low'], 'slot')}", told
    if not math.isfinite(first["slots"]):
        return _no_span(first), told
    return f"{_count(first['slots'], 'slot')}, {_figure(first['seconds'])} s, {_count(first['bytes'], 'byte')}", told


def _no_span(lasting: Lasting) -> str:
    return "an unknown time" if math.isnan(lasting["slots"]) else "longer than any run"


def _figure(value: float) -> str:
    return "∞" if math.isinf(value) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _count(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}{'' if round(value) == 1 else 's'}"


def _beside_limit(xi: float, low: float, high: float, needed: float) -> tuple[str, str]:
    """Two places, unless it takes more to tell the error from its limit, or the limit from 1."""
    places = next((k for k in (2, 3) if round(needed, k) not in (round(xi, k), 1)), 4)
    interval = f" ({low:.{places}f} to {min(high, max(xi, 1)):.{places}f})" if low < high else ""
    return f"{xi:.{places}f}{interval}", f"{needed:.{places}f}"


def _errors(covertness: CovertnessSummary) -> str:
    error, needed = _beside_limit(
        covertness["xi"], covertness["xi_low"], covertness["xi_high"], covertness["xi_needed"]
    )
    where = " in the slots that no burst hit" if covertness["clean_only"] else ""
    return f"The best warden's total error is {error}{where}. The constraint needs at least {needed}."


def _wardens(covertness: CovertnessSummary) -> str:
    if len(covertness["wardens"]) > 1:
        return f"The best of {_listed(covertness['wardens'])} was {covertness['warden']}."
    return f"The only warden was {covertness['warden']}."


def _unscored(wardens: list[str]) -> str:
    return f"{_listed(wardens)} {'is' if len(wardens) == 1 else 'are'} not scored"


def _listed(wardens: list[str]) -> str:
    return ", ".join(wardens) if len(wardens) <= MOST_NAMED else f"{len(wardens)} wardens"


def best_placed_text(bound: Bound) -> str:
    """The field's usual figure for several wardens."""
    return (
        f"Were each told his gains, and the best placed to decide each slot, their error would be "
        f"{bound['measured']:.3f} ({bound['low']:.3f} to {bound['high']:.3f}). As n → ∞, theory has "
        f"{bound['theory']:.3f}."
    )


def array_bound_text(bound: float) -> str:
    """The floor under the error of a Willie with several antennas."""
    return f"In theory, even a Willie who is told Alice's channel has a total error of {bound:.3f} or more."


def map_lines(summary: MapSummary) -> list[str]:
    """A map's headline, and what it rests on."""
    what = "the whole message" if summary["scope"] == "message" else "each slot"
    held = ", ".join(f"{key} = {dbm:.2f}" for key, dbm in summary["held_dbm"].items())
    lines = [
        f"In theory, {what} is covert at {summary['covert_share']:.0%} of these places.",
        f"That needs a total error of {summary['xi_needed']:.3g} or more, against one warden with one antenna: "
        f"{' or '.join(summary['wardens'][:1] if summary['scope'] == 'message' else summary['wardens'])}.",
        f"His gains go by {summary['basis']} at room.willie, and by the path loss from there.",
        f"The powers are held at {held}.",
    ]
    return lines + [f"Only a run scores {', '.join(summary['unscored'])}."] * bool(summary["unscored"])


def along_run_text(along: AlongRun) -> str:
    """The best warden's worst moment."""
    return (
        f"Over windows of {along['window_seconds']:.3g} s, his error is lowest from slot {along['worst_slot']:,}, at "
        f"{along['worst_xi']:.2f}. It is under what the constraint needs in {along['below_needed']:.0%} of them."
    )
