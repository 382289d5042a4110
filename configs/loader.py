"""Settings in layers: the preset, then the file, then each `--set`."""

import difflib
import functools
import logging
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from configs.building.refusals import check_together
from configs.errors import BadInput
from configs.names import PAPERS_NODES
from configs.parsing.keys import find_key, is_param, tidy_key
from configs.parsing.toml_reader import line_of, parse_tables, read_text
from configs.parsing.values import read_value
from configs.plugins import files_of, is_file
from configs.schema import DBM_KEYS, DESIGNED_KEYS, KEY_WORDS, LAW_KEYS, Settings, flatten, nest

log = logging.getLogger(__name__)

_FOLDER = Path(__file__).parent / "presets"
PRESETS = {path.stem: path for path in [*sorted(_FOLDER.glob("*.toml")), *sorted(_FOLDER.glob("sweeps/*.toml"))]}
DEFAULT_PRESET = "truncated"
# A sweep may vary the preset. It takes these settings from each, which make its scheme, and holds all others equal.
PRESET_KEY = "preset"
SCHEME_KEYS = (
    *("model.scheme", "model.pb_min", "model.noise_uncertainty_db", "model.target_block_error"),
    *("bob.an_law", "jammer.power_max", "jammer.law", "air.fading"),
)
PATHS = {"radio.calibration", "air.interference", "air.trace", "room.trace", "network.keys"}


def load(config: str | Path = DEFAULT_PRESET, overrides: Iterable[str] = ()) -> Settings:
    """`config` is a preset's name or a TOML file; each override is `section.key=value`."""
    base = Settings.model_validate(nest(_read_file(_locate(str(config)))))
    return changed(base, map(split_override, overrides), "--set")


def changed(settings: Settings, pairs: Iterable[tuple[str, Any]], flag: str) -> Settings:
    """`settings` with a layer from the command line laid over them."""
    return check_together(settings.replace(with_implied(read_changes(pairs, flag))))


def with_implied(layer: dict[str, Any]) -> dict[str, Any]:
    """A layer of values, with what it must undo in the layers below."""
    implied: dict[str, Any] = {f"{key}_dbm": None for key in DBM_KEYS if key in layer}
    if layer.get("message.xi") is not None:
        implied |= dict.fromkeys(DESIGNED_KEYS, "optimal") | {"model.q_dbm": None, "model.target_xi": None}
    if any(layer.get(f"room.{role}") for role in PAPERS_NODES):
        implied["radio.fading"] = "none"
    return implied | layer


def read_changes(pairs: Iterable[tuple[str, Any]], flag: str) -> dict[str, Any]:
    """Checked values by their own keys, from what was typed after `flag`."""
    pairs, is_varied = list(pairs), flag == "--vary"
    schemes = [scheme_of(value) for key, value in pairs if is_varied and key == PRESET_KEY]
    own = read_layer((pair for pair in pairs if not (schemes and pair[0] == PRESET_KEY)), lambda _: flag)
    return next(iter(schemes), {}) | _anchored(own, Path())


@functools.cache
def scheme_of(preset: str) -> dict[str, Any]:
    """Its values of the SCHEME_KEYS."""
    values = Settings().flat() | _read_file(preset_path(preset))
    if any(values[key] for key in ("room.alice", "sweep.vary", "bench.start")):
        raise BadInput(f"The preset {preset} is no scheme, but a room, a bench or a sweep. Give it as the CONFIG.")
    return {key: values[key] for key in SCHEME_KEYS}


def changed_within(settings: Settings, overrides: Iterable[str], allowed: tuple[str, ...], what: str) -> Settings:
    """As `changed`, where only the keys that start as one of `allowed` may be set."""
    pairs = list(map(split_override, overrides))
    for typed, _ in pairs:
        if not find_key(typed)[0].startswith(allowed):
            raise BadInput(f"--set {typed}: {what} can change only {', '.join(key.rstrip('.') for key in allowed)}.")
    return changed(settings, pairs, "--set")


def named_files(values: dict[str, Any]) -> frozenset[str]:
    """The wardens' files and the interference, among checked values by their keys."""
    return frozenset(filter(None, (*files_of(values.get("willie.detectors", ())), values.get("air.interference"))))


def overridden(overrides: Iterable[str]) -> dict[str, Any]:
    """The checked values that these overrides give."""
    return read_changes(map(split_override, overrides), "--set")


def full_path(path: str, folder: Path = Path()) -> str:
    """An absolute path, with `~` worked out. A relative one starts from `folder`."""
    return os.path.abspath(folder / os.path.expanduser(path))  # noqa: PTH100, PTH111


def _anchored(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Paths in full, so that they hold in other processes and folders. One in a file starts from that file's folder."""
    for key in PATHS & {key for key, value in values.items() if value not in (None, "off")}:
        values[key] = full_path(values[key], folder)
    if values.get("run.key", "auto") not in KEY_WORDS:
        if re.fullmatch(r"[0-9a-fA-F]{64}", values["run.key"]):  # Settings are stored, and shown in the report.
            raise BadInput("run.key takes the name of a key file, and never the key itself. Put the key in a file.")
        values["run.key"] = full_path(values["run.key"], folder)
    for key in LAW_KEYS:
        if is_file(values.get(key, "")):
            values[key] = full_path(values[key], folder)
    if "willie.detectors" in values:
        values["willie.detectors"] = tuple(
            full_path(d, folder) if is_file(d) else d for d in values["willie.detectors"]
        )
    return values


def read_layer(pairs: Iterable[tuple[str, Any]], place: Callable[[str], str]) -> dict[str, Any]:
    """Checked values by their own keys. `place` says where a key was typed."""
    values: dict[str, Any] = {}
    spellings: dict[str, str] = {}
    for typed, value in pairs:
        try:
            key, decibels = find_key(typed)
            if key in DBM_KEYS and not decibels and str(value).strip().lower().endswith("dbm"):
                key += "_dbm"
            spelling = f"{key}_db" if decibels else key
            if (
                first := spellings.setdefault(key if is_param(key) else key.removesuffix("_dbm"), spelling)
            ) != spelling:
                raise BadInput("Both {} and {} are given. Keep one.".format(*sorted((first, spelling))))
            values[key] = read_value(key, value, decibels)
        except BadInput as error:
            raise BadInput(f"{place(typed)}: {error}") from None
    return values


def split_override(text: str) -> tuple[str, str]:
    """`section.key=value` as the key and the value, without any quotes around it."""
    key, equals, value = text.partition("=")
    if not equals:
        raise BadInput(f"--set {text[:80]}: write it as section.key=value, such as model.pb_max_db=20.")
    value = value.strip()
    quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "\"'"
    return key.strip(), value[1:-1] if quoted else value


def preset_path(name: str) -> Path:
    """The file of a preset, or BadInput with the nearest name."""
    if tidy := PRESETS.get(name.strip().lower().replace("_", "-")):
        return tidy
    near = difflib.get_close_matches(name, PRESETS, 1)
    hint = f" Did you mean {near[0]}?" if near else ""
    raise BadInput(f"There is no preset or file {name[:200]!r}.{hint} The presets are {', '.join(PRESETS)}.")


def _locate(config: str) -> Path:
    path = Path(os.path.expanduser(config))  # noqa: PTH111  (pathlib raises for an unknown user)
    try:
        # A run folder that is named after a preset must not hide it.
        return path if config not in PRESETS and path.exists() else preset_path(config)
    except OSError as error:
        raise BadInput(f"Cannot read {config[:200]}: {error.strerror}.") from None


def _read_file(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if not (pairs := flatten(parse_tables(text, path))):
        log.info("Note: %s holds no setting, so the defaults apply, which are the preset %s.", path, DEFAULT_PRESET)

    def place(key: str) -> str:
        line = line_of(text, key)
        return f"{path}, line {line}" if line else str(path)

    seen: dict[str, str] = {}
    for key in pairs:
        if seen.setdefault(tidy_key(key), key) != key:
            raise BadInput(f"{path}: {seen[tidy_key(key)]} and {key} are the same setting. Keep one.")
    base = _read_file(preset_path(str(pairs.pop(seen["preset"])))) if "preset" in seen else {}
    return base | with_implied(_anchored(read_layer(pairs.items(), place), path.parent))
