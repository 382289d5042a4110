"""A run's key: whether it has one, where that comes from, and `secret.key` in its folder."""

import re
from dataclasses import dataclass
from pathlib import Path

from analysis.storage.files import write_bytes
from analysis.storage.manifest import KEY_FILE, Manifest
from configs.building import scenario_of
from configs.errors import BadInput
from configs.keying import KEY_BYTES, Key, Secrets, new_salt
from configs.parsing.text import decoded, read_at_most
from configs.schema import Settings

MAX_FILE_BYTES = 1000


@dataclass(frozen=True)
class Keying:
    """A run's `key`, and the `salt` of the segment that is being made. A seeded simulation has neither."""

    key: Key | None = None
    salt: str | None = None

    @classmethod
    def new_segment(cls, key: Key | None) -> "Keying":
        return cls(key, new_salt()) if key else cls()

    def secrets(self, settings: Settings) -> Secrets:
        return Secrets.of_key(self.key, self.salt) if self.key and self.salt else Secrets.of_seed(settings.run.seed)


def new_key(settings: Settings, sends_file: bool = False) -> Key | None:
    """The key of a new run, or None if it follows from its seed."""
    if settings.run.key_file:
        return read_key(Path(settings.run.key_file))
    return Key.fresh() if scenario_of(settings).radiates or (sends_file and settings.run.key == "auto") else None


def passing_key(settings: Settings) -> Key | None:
    """For a calibration, which nobody plays again: a key that is never stored, if it radiates."""
    return Key.fresh() if scenario_of(settings).radiates else None


def key_to_resume(folder: Path, manifest: Manifest) -> Key | None:
    """A stored `run.key` is never opened: it could name any key of whoever resumes the run."""
    return kept_key(folder, manifest, "Resuming") or (Key.fresh() if manifest.scenario.radiates else None)


def kept_key(folder: Path, manifest: Manifest, purpose: str) -> Key | None:
    """The key of a stored run, if it had one. An error says that `purpose` needs it."""
    if manifest.key_fingerprint is None:
        return None
    if not (path := folder / KEY_FILE).exists():
        raise BadInput(f"{purpose} needs the run's key, and {path} is missing. Put it back. A report needs no key.")
    if (key := read_key(path)).fingerprint != manifest.key_fingerprint:
        raise BadInput(f"{path} is not the key of this run. Put back its own.")
    return key


def keep_key(folder: Path, manifest: Manifest, key: Key) -> None:
    """Write the key for its owner alone, unless the run has it already."""
    if manifest.key_fingerprint is None:
        write_bytes(folder / KEY_FILE, f"{key.digits}\n".encode(), durable=True, private=True)
        manifest.key_fingerprint = key.fingerprint


def stored_secrets(manifest: Manifest, key: Key | None) -> Secrets:
    """What each slot of a stored run was drawn from."""
    segments = {each.first_slot: Keying(key, each.salt).secrets(manifest.settings) for each in manifest.segments}
    return Secrets.spliced(segments)


def read_key(path: Path) -> Key:
    """From 64 hexadecimal digits, or 32 raw bytes. No error shows what the file holds."""
    if path.exists() and not path.is_file():
        raise BadInput(f"{path} is a folder, a pipe or a device, not a key file.")
    data = read_at_most(path, MAX_FILE_BYTES, "a key file")
    if re.fullmatch(r"[0-9a-f]{64}", digits := "".join(decoded(data).split()).lower()):
        return Key(digits)
    if len(data) == KEY_BYTES and not data.isascii():  # Text of this length is a password, or half of a key.
        return Key(data.hex())
    raise BadInput(
        f"{path} is not a key: it must hold 64 hexadecimal digits, or 32 random bytes. "
        "Make one with: openssl rand -hex 32"
    )
