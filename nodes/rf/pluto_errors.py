"""The hidden errors of a virtual Pluto. docs/virtual-bench.md says where each figure comes from."""

import math
from dataclasses import dataclass, replace

import numpy as np

from configs.geometry import FILLED_WIDTH
from configs.radios import pluto
from configs.schema import BenchSettings
from configs.seeds import derive
from nodes.rf.oscillator import Drift
from nodes.rf.transceiver import RfProfile

WARM_UP_SECONDS = 300.0
WARM_UP_PPM = (5, 12)
WARM_UP_GAIN_DB = (-0.65, -0.35)
# Root mean square, at this carrier. It grows with a power of the carrier.
JITTER_DEG, JITTER_HZ, JITTER_POWER = (0.13, 0.3), 915e6, 0.6
# Over full scale. That puts the third-order intercept 16 dB above it.
SATURATION_DB = 13.0
ROUND_TRIP_SECONDS = 1e-3


@dataclass(frozen=True)
class HiddenErrors:
    """`clock` is the true rate over the nominal one. `rf` is for oscillators at `JITTER_HZ`."""

    serial: str
    clock: float
    tx_db: float
    rx_db: float
    noise_db: float
    rf: RfProfile
    fir_loss_db: float = 0.0
    round_trip_seconds: float = 0.0  # With none, transfers take no time either.

    def rf_at(self, tx_hz: float, rx_hz: float) -> RfProfile:
        """The flaws with the oscillators at these frequencies."""
        tx, rx = ((hertz / JITTER_HZ) ** JITTER_POWER for hertz in (tx_hz, rx_hz))
        return replace(self.rf, tx_jitter_deg=self.rf.tx_jitter_deg * tx, rx_jitter_deg=self.rf.rx_jitter_deg * rx)


def hidden_errors(bench: BenchSettings, seed: str, rng: np.random.Generator) -> HiddenErrors:
    """One radio's. Stored calibrations rest on the default profile's draws, their order and its serial."""
    clock = 1 + rng.uniform(-1, 1) * bench.clock_ppm / 1e6
    tx_db, rx_db, noise_db = rng.uniform(-1, 1, 3) * bench.gain_error_db
    leak, dc = np.exp(2j * np.pi * rng.random(2)) * [10 ** (-55 / 20), 10 ** (-60 / 20)]
    rf = RfProfile(
        iq_gain_db=rng.uniform(-0.1, 0.1),
        iq_phase_deg=rng.uniform(-1, 1),
        tx_dc=leak,
        rx_dc=dc,
        phase_noise_hz=0.02,
        leak_taps=4,
        phi=bench.phi,
        width=FILLED_WIDTH,
    )
    is_realistic = bench.profile == "realistic"
    kind = repr((bench.gain_error_db, bench.profile if is_realistic else bench.phi))
    errors = HiddenErrors(
        "" if bench.clones else f"virtual-{derive(seed, kind)[:12]}", clock, tx_db, rx_db, noise_db, rf
    )
    return _realistic(errors, bench.warm_seconds, rng) if is_realistic else errors


def _realistic(errors: HiddenErrors, warm_seconds: float, rng: np.random.Generator) -> HiddenErrors:
    to_come = math.exp(-warm_seconds / WARM_UP_SECONDS)
    # A clock drifts towards its nominal rate, so that it stays within the data sheet's limit.
    clock = math.copysign(rng.uniform(*WARM_UP_PPM), 1 - errors.clock) / 1e6 * to_come
    gain_db = rng.uniform(*WARM_UP_GAIN_DB) * to_come
    rf = replace(
        errors.rf,
        phi=0.0,
        tx_jitter_deg=rng.uniform(*JITTER_DEG),
        rx_jitter_deg=rng.uniform(*JITTER_DEG),
        saturation=10 ** (SATURATION_DB / 10),
        clock_drift=Drift(clock / WARM_UP_SECONDS, WARM_UP_SECONDS),
        gain_drift_db=Drift(gain_db / WARM_UP_SECONDS, WARM_UP_SECONDS),
    )
    return replace(
        errors,
        tx_db=errors.tx_db - gain_db,
        rx_db=errors.rx_db - gain_db,
        rf=rf,
        fir_loss_db=pluto.FIR_LOSS_DB,
        round_trip_seconds=ROUND_TRIP_SECONDS,
    )
