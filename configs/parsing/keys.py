"""From a key as the user typed it to the setting that it names."""

import difflib

from configs import params
from configs.errors import BadInput
from configs.fields import fields_of, range_of
from configs.schema import Settings

FIELDS = fields_of(Settings)
DECIBEL_KEYS = {f"{key}_db": key for key, field in FIELDS.items() if (r := range_of(field)) and r.decibels}


def tidy_key(key: str) -> str:
    """A key in lower case, with underscores for hyphens and no spaces. A name in [params] keeps its case."""
    tidy = ".".join(part.strip() for part in key.replace("-", "_").split("."))
    return params.PREFIX + tidy[len(params.PREFIX) :] if tidy.lower().startswith(params.PREFIX) else tidy.lower()


def is_param(key: str) -> bool:
    """Whether a tidy key is one of the user's own."""
    return key.startswith(params.PREFIX)


def find_key(typed: str) -> tuple[str, bool]:
    """The setting's own key, and whether `typed` is its decibel spelling."""
    key = tidy_key(typed)
    if is_param(key) and (problem := params.name_problem(key.removeprefix(params.PREFIX))):
        raise BadInput(f"{typed[:80]}: {problem}.")
    if key in FIELDS or is_param(key):
        return key, False
    if key in DECIBEL_KEYS:
        return DECIBEL_KEYS[key], True
    raise BadInput(f"Unknown setting {typed[:80]!r}. Did you mean {nearest_key(key[:80])}?")


def nearest_key(key: str) -> str:
    """The known key that a misspelt one most likely means."""

    def likeness(known: str) -> float:
        # A right name in the wrong section is the commonest slip, so the name weighs most.
        name = difflib.SequenceMatcher(None, key.rpartition(".")[2], known.rpartition(".")[2]).ratio()
        return 2 * name + difflib.SequenceMatcher(None, key, known).ratio()

    return max([*FIELDS, *DECIBEL_KEYS], key=likeness)
