"""What cipc must know of any kind of radio."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from configs.fields import Range

# The most that the settings take, whatever the radio.
ANY_TUNING_HZ, ANY_SAMPLE_RATE_HZ = Range(1e6, 1e11), Range(2e5, 2e8)
ANY_TX_GAIN_DB, ANY_RX_GAIN_DB = Range(-100, 100), Range(-100, 100)


@dataclass(frozen=True)
class RadioLimits:
    """From a data sheet. A limit that is left out does not bind. `driver` is its `Driver`, as module:Class."""

    driver: str
    model: str = "radio"
    tuning_hz: Range = ANY_TUNING_HZ
    sample_rate_hz: Range = ANY_SAMPLE_RATE_HZ
    tx_gain_db: Range = ANY_TX_GAIN_DB
    tx_gain_step_db: float = 0.25
    rx_gain_db: Callable[[float], Range] = lambda carrier_hz: ANY_RX_GAIN_DB
    converter_bits: int = 0  # 0 for samples that come as floats.
    passband: float = 0.5  # Its filters are flat to this share of the sample rate, on each side of the carrier.
    clock_ppm: float = 100
    poll_seconds: float = 0.06  # Its loss flags can be read this often without starving its streams.
    link_bytes_per_second: float = math.inf  # Both ways together.
    is_full_uri: Callable[[str], bool] = bool
    example_uris: str = ""
    preload: tuple[str, ...] = ()  # Modules that its driver imports only when it needs them.
