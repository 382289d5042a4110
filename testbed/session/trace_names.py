"""What a column of a trace holds, going by its name."""

import logging
import re
from pathlib import Path

from configs.errors import BadInput
from configs.laws.fading import LINKS

log = logging.getLogger(__name__)

NAMES = ", ".join(f"g_{link}" for link in LINKS)
LINK = re.compile(r"g_?(ab|aw|bw|bb)(?=$|_|db)_?(in_)?(db[mw]?|lin(ear)?|mw|)")
# A link within any other name, such as `h_aw` or `loss_ab`. It needs a prefix, because `bw` alone is a bandwidth.
SOME_LINK = re.compile(r"(?:^|_)(?:[gh]|gain|loss|pl|power|rssi|snr)_?(ab|ba|aw|wa|bw|wb|bb)(?=$|_|db)")
DECIBELS = re.compile(r"db[mwic]?(fs)?(_|$)|decibel|rssi|rsrp|(^|_)rss(_|$)")
LINEAR = re.compile(r"(^|_)(lin(ear)?|[mun]?w|watts?)(_|$)")
LOSS = re.compile(r"loss|attenuation|(^|_)pl(_|$)")
AMPLITUDE = re.compile(
    r"amplitude|magnitude|envelope|volt|(^|_)(mag|amp|vrms)(_|$)|(^|_)m?v$|^(abs|rms)$"
    r"|^(abs_)?(h(_?[abw]{2})?|s21|s12)(_lin(ear)?|_2|_?²)?$"
)
SQUARED = re.compile(r"(_2|²|squared?)(_|$)")
GAIN = re.compile(r"gain|snr|sinr|power|level")
SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6}
TIMES = re.compile(rf"(?:time|t|timestamp)_(?:in_)?({'|'.join(SECONDS)})(?:_\1)?")
NO_GAIN = re.compile(
    r"time|(slot|index)$|phase|freq|distance|noise|packet_?(loss|error)|battery|agc|lna|transmit|tx_?[pg]|rx_?gain"
)


def tidy(name: str) -> str:
    """`G_AB (dB)` as `g_ab_db`, and a structure's field without the structure."""
    field = name.rpartition(".")[2] if re.fullmatch(r"\w+(\.\w+)+", name) else name
    return re.sub(r"[\W_]+", "_", field.lower()).strip("_")


def link_of(name: str) -> str | None:
    """The link whose gains a column is named for, with or without a unit."""
    return match[1] if (match := LINK.fullmatch(tidy(name))) else None


def is_power(name: str) -> bool:
    """Whether a link's column holds a received power, and not a gain."""
    return tidy(name).endswith(("dbm", "dbw", "mw"))


def rank(name: str) -> int:
    """100 for a link's name, 1 for a name that suggests gains, or else 0. Five words or more are a title."""
    if link_of(name):
        return 100
    if (words := tidy(name)).count("_") >= 4 or NO_GAIN.match(words):
        return 0
    return int(any(each.search(words) for each in (GAIN, DECIBELS, LOSS, AMPLITUDE)))


def links_among(names: list[str], path: Path) -> dict[str, int]:
    """The place of each link's column. If none names a link, a lone column is g_ab, or the only one of gains."""
    named = [place for place, name in enumerate(names) if name and not name.startswith("Unnamed: ")]
    if not named and len(names) > 1:
        raise BadInput(f"{path} has several columns and no names. Add a first line that names them, from {NAMES}.")
    if len(named) < 2:
        place = named[0] if named else 0
        if NO_GAIN.match(words := tidy(names[place])) and words.count("_") < 3:
            raise BadInput(f"{path} has only {names[place][:40]}. If that holds gains, head it g_ab or g_ab_db.")
        return {_link_in(words) or "ab": place}
    places: dict[str, int] = {}
    for place, name in enumerate(names):
        if (link := link_of(name)) and places.setdefault(link, place) != place:
            raise BadInput(f"{path} has two columns for g_{link}: {names[places[link]]} and {name}. Keep one.")
    for name in names:
        if (link := _link_in(tidy(name))) and link not in places:
            raise BadInput(
                f"{path}: cipc cannot tell what {name[:40]} holds. Head it g_{link} for linear power gains or "
                f"g_{link}_db for decibels, or take it out."
            )
    likely = [place for place, name in enumerate(names) if rank(name) and place not in places.values()]
    if not places and len(likely) == 1:
        log.info(f"Note: of the columns of {path}, {names[likely[0]]} is taken as g_ab.")
        return {"ab": likely[0]}
    if not places:
        raise BadInput(f"{path} has the columns {', '.join(names)[:200]}. Name at least one of them {NAMES}.")
    if likely and len(places) < len(LINKS):
        left_out = ", ".join(names[place] for place in likely)[:200]
        log.warning(f"{path}: {left_out} is not played. A link's column is one of {NAMES}.")
    return {link: places[link] for link in LINKS if link in places}


def seconds_in(name: str) -> float | None:
    """The unit of a column of times, in seconds. None if its name gives none."""
    return SECONDS[match[1]] if (match := TIMES.fullmatch(tidy(name))) else None


def time_among(names: list[str], path: Path) -> int:
    """The place of the column of times."""
    places = [place for place, name in enumerate(names) if seconds_in(name)]
    if len(places) != 1:
        raise BadInput(
            f"{path} needs one column time_s, with the time of each row in seconds, and has "
            f"{', '.join(filter(None, names))[:200] or 'no names'}."
        )
    return places[0]


def _link_in(words: str) -> str | None:
    return "".join(sorted(match[1])) if (match := SOME_LINK.search(words)) else None
