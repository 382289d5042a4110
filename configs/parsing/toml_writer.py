"""Settings as a commented TOML file."""

import json
from typing import Any

from configs.building import scenario_of
from configs.parsing.keys import DECIBEL_KEYS, FIELDS, is_param
from configs.parsing.values import describe
from configs.schema import Settings


def toml_value(value: Any) -> str:
    """One value as it would be typed in a settings file."""
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def commented(settings: Settings, title: str) -> str:
    """A whole settings file, with each key's meaning and range above it."""
    printable = "".join(letter if letter.isprintable() else "?" for letter in title)
    command = "sweep" if settings.sweep.vary else "run"
    consent = (
        " --transmit" if scenario_of(settings).radiates and (command == "run" or settings.sweep.engine == "iq") else ""
    )
    lines, table = [f"# {printable}", f"# Run it with: cipc {command} THIS_FILE{consent}"], ""
    for key, value in (values := settings.flat()).items():
        if is_param(key):
            continue
        section, _, name = key.rpartition(".")
        if section != table:
            table, owner = section, settings
            for step in section.split("."):
                owner = getattr(owner, step)
            lines += ["", f"# {owner.__doc__}", f"[{section}]"]
        spelling = f" Or {name}_db." if f"{key}_db" in DECIBEL_KEYS else ""
        lines.append(f"# {FIELDS[key].description}. Takes {describe(key)}.{spelling}")
        is_unset = value is None or values.get(f"{key}_dbm") is not None
        lines.append(f"# {name} =" if is_unset else f"{name} = {toml_value(value)}")
    lines += ["", f"# {settings.params.__doc__}", "[params]"]
    lines += [f"{name} = {toml_value(value)}" for name, value in settings.params]
    return "\n".join(lines) + "\n"
