"""What `run.json` holds. docs/records.md gives the format."""

from typing import Any

from pydantic import BaseModel

from configs.schema import Settings

FORMAT = 1


class Segment(BaseModel):
    """One stretch of a run. Its `mark` is that of the stretch before, if it goes on exactly as that would have."""

    mark: int = 0
    first_slot: int
    started: str
    versions: dict[str, str]
    slots: int = 0
    seconds: float = 0.0


class Radios(BaseModel):
    """The Plutos of a run. `calibrated` holds the values of [model] that they really give."""

    virtual: bool
    serials: dict[str, str]
    calibrated: dict[str, float]
    calibration: dict[str, Any] | None


class Transfer(BaseModel):
    """A file that Alice sends, and how far Bob has got. `received` is its path in the run folder, once it is whole."""

    name: str
    bytes: int
    sha256: str
    packets_needed: int
    packets: int = 0
    received: str | None = None
    slots_taken: int | None = None


class Manifest(BaseModel):
    """`run.json`."""

    format: int = FORMAT
    status: str = "running"
    error: str | None = None
    settings: Settings
    seeds: dict[str, str]
    versions: dict[str, str]
    segments: list[Segment]
    radios: Radios | None = None
    file: Transfer | None = None
    inputs: dict[str, str] = {}  # A fingerprint of each warden's file, and of any interference.
    recorded: bool = False
    replay_of: str | None = None

    def as_calibrated(self) -> Settings:
        """The settings that theory is given."""
        return self.settings.with_measured(self.radios.calibrated if self.radios else {})
