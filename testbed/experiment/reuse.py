"""Whether a folder holds the very run that is asked for."""

from pathlib import Path

from analysis.storage.files import validated
from analysis.storage.manifest import Manifest
from configs.data_files import is_checksum
from configs.errors import BadInput
from configs.keying import Key
from configs.laws.fading import LINKS
from configs.schema import AirSettings, Settings, nest
from configs.seeds import derive
from testbed.calibration.record import Calibration, stored_calibration
from testbed.session.user_files import UserFiles, has_changed

NEW_FOLDER = "cipc never overwrites results. Choose another --out, or leave it out for a new folder."
# Any other setting of [air] is in a request only where it is off its default, so that a new one changes no old request.
ALWAYS_IN_AIR = {
    *("fading", "k_factor", "m", "trace", "doppler", "reciprocity", "g_bw", "delay", "carrier_offset_hz"),
    *("clock_offset_ppm", "drift_ppm_per_s", "phase_noise_hz", "synthesiser_deg", "saturation", "iq_gain_db"),
    *("gain_drift_db_per_min", "iq_phase_deg", "dc", "leak_taps", "adc_bits", "full_scale", "interference"),
    *("interference_power", "interference_format"),
}
# So are these.
LATER = (
    *("willie.strongest", "willie.raw", "leak.image", "leak.carrier", "leak.uncovered", "leak.tilt"),
    *("bench.firmware", "room.spectrum", "room.trace", "room.antennas", "room.reciprocity", "room.busy_share"),
    *("room.burst_ms", "room.burst_db", "alice.trust", "radio.max_dbm", "run.sinr_margin_db"),
    *("alice.absent", "willie.false_alarms", "leak.probes", "leak.idle"),
    *("model.pb_min", "model.pb_min_dbm", "model.noise_uncertainty_db", "model.target_block_error", "willie.count"),
    *("bob.antennas", "bob.covariance", "bob.streams", "radio.willie.more_uris"),
)


def request_of(asked: Settings, resolved: Settings, files: UserFiles, *options: object) -> str:
    """A fingerprint of all that was asked for. Stored runs are known by it, so what goes into it must not change.

    It leaves out the checksums, which are compared one by one, and the trace's unit, which shows in the tables.
    """
    means = {link: resolved.model.mean_gain(link) for link in LINKS}
    unused = {name for name, value in asked.air if name not in ALWAYS_IN_AIR and value == getattr(AirSettings(), name)}
    air = unused | {"trace_unit"}
    given, defaults = asked.flat(), Settings().flat()
    left_out = nest({key: True for key in LATER if given[key] == defaults[key]} | {"run.key": True})
    left_out |= {name: True for name in ("message", "jammer") if getattr(asked, name) == getattr(Settings(), name)}
    if not asked.jammer.is_on:
        left_out["radio"] = left_out.get("radio", {}) | {"jammer": True}
    values = asked.with_means(means).model_dump(exclude={"network": True, "air": air, **left_out})
    fingerprints = {path: each for path, each in files.fingerprints.items() if not is_checksum(each)}
    return derive(repr((values, fingerprints, resolved.tables, *options)), "request")


def check_same_run(manifest: Manifest, settings: Settings, request: str | None, key: Key | None, folder: Path) -> None:
    """Raises BadInput unless these resolved settings, with their files as they are now, would make the stored run."""
    if manifest.request != request or not _has_the_key_asked_for(manifest, settings, key):
        raise BadInput(f"{folder} is not empty: it holds a run with other settings or files, and {NEW_FOLDER}")
    for name in ("precision",) if settings.message.xi and settings.message.bytes else ("slots", "precision"):
        if (stored := getattr(manifest.settings.run, name)) != getattr(settings.run, name):
            raise BadInput(f"The run in {folder} was resumed with run.{name} = {stored or 'none'}, and {NEW_FOLDER}")
    if manifest.radios and manifest.radios.calibration and (now := stored_calibration(settings, {})):
        then = validated(Calibration, manifest.radios.calibration, f"The calibration in {folder} is damaged")
        is_alike = then.model_dump(exclude={"steps", "format"}) == now.model_dump(exclude={"steps", "format"})
        # A run that measured Willie again has its own figures for him, and a checksum of the file.
        if not (is_alike or now.has_lost_willie(settings)):
            raise BadInput(has_changed(str(settings.radio.calibration), folder))
    UserFiles.of(settings).check_unchanged(manifest.inputs, folder, "willie" in settings.network.remote)


def _has_the_key_asked_for(manifest: Manifest, settings: Settings, key: Key | None) -> bool:
    """A key file counts by its contents, and any fresh key is as good as another."""
    if settings.run.key == "auto" and key:
        return manifest.settings.run.key == "auto"
    return manifest.key_fingerprint == (key and key.fingerprint)
