"""Facts about the ADALM-Pluto, from Analog Devices' documents. None has been checked on hardware."""

import math
import re

from configs.fields import Range
from configs.radios.limits import RadioLimits

TUNING_HZ = Range(325e6, 3800e6)
SAMPLE_RATE_HZ = Range(521e3, 61.44e6)
BANDWIDTH_HZ = Range(200e3, 20e6)
TX_GAIN_DB = Range(-89.75, 0)
TX_GAIN_STEP_DB = 0.25
POWER_UP_TX_GAIN_DB = -10.0
FIRST_RX_GAIN_DB = 50
TX_FULL_SCALE = 32768
RX_FULL_SCALE = 2048
# In each direction. iiod holds one of them, so cipc asks for one more than it means to fill.
POWER_UP_KERNEL_BUFFERS, HELD_BY_IIOD = 4, 1
USB_BYTES_PER_SECOND = 20 * 2**20
CLOCK_PPM = 25
SYNTHESISER_MODULUS = 8_388_593
STATUS_REGISTER = 0x80000088
OVERFLOW, UNDERFLOW = 0x4, 0x1
FIRMWARES = tuple(f"v0.{minor}" for minor in range(31, 40))
# In these the FPGA never raises the flag for an underflow.
FLAGLESS_FIRMWARES = ("v0.32", "v0.33")
# The filter that pyadi-iio loads is flat to this share of the sample rate, on each side of the carrier.
PASSBAND = 0.45
PHY, RX_DEVICE, TX_DEVICE = "ad9361-phy", "cf-ad9361-lpc", "cf-ad9361-dds-core-lpc"

# The reference bench, in dB against full scale with both gains at 0 dB. It is the virtual bench before its hidden
# errors, and what a run assumes with calibration off.
NOMINAL_LOSS_DB = 40.0
NOMINAL_NOISE_DB_PER_HZ = -173.0
# A tone of full scale at either port, at a gain of 0 dB. For the receiver that makes a noise figure of 8 dB.
FULL_SCALE_DBM = 7.0
# The power of a receiver's IQ image, over that of its signal.
NOMINAL_IMAGE = 3e-5
# How far a gain or a noise may be from these figures.
TOLERANCE_DB = 3.0
# What the filter that pyadi-iio loads costs the transmitter.
FIR_LOSS_DB = 6.0
# The tone of `meter_dbm` is this far below full scale at 0 dB: a quarter of the amplitude, at a gain of -10 dB.
METER_TONE_DB = -22.04


def nominal_phi(carrier_hz: float) -> float:
    """The share of its own leakage that the jitter of a Pluto's two synthesisers leaves in the band."""
    return float(3e-5 * (carrier_hz / 915e6) ** 1.2)


def synthesiser_step_hz(carrier_hz: float) -> float:
    """Each oscillator is a fraction of 80 MHz that lies between 6 and 12 GHz, halved as often as it takes."""
    return float(80e6 / SYNTHESISER_MODULUS / 2 ** math.ceil(math.log2(6e9 / carrier_hz)))


def rx_gain_db(carrier_hz: float) -> Range:
    """The receive gains that a Pluto has at this carrier."""
    return Range(-1, 73) if carrier_hz <= 1300e6 else Range(-3, 71)


def is_full_uri(uri: str) -> bool:
    """libiio answers a partial URI by scanning the network or the USB bus for any radio at all."""
    return bool(re.fullmatch(r"ip:[\w\[][\w.:%\[\]-]*|usb:\d+\.\d+\.\d+", uri))


LIMITS = RadioLimits(
    driver="nodes.radios.pluto:Pluto",
    preload=("adi",),
    model="ADALM-Pluto",
    tuning_hz=TUNING_HZ,
    sample_rate_hz=SAMPLE_RATE_HZ,
    tx_gain_db=TX_GAIN_DB,
    clock_ppm=CLOCK_PPM,
    link_bytes_per_second=USB_BYTES_PER_SECOND,
    converter_bits=12,
    passband=PASSBAND,
    tx_gain_step_db=TX_GAIN_STEP_DB,
    rx_gain_db=rx_gain_db,
    is_full_uri=is_full_uri,
    example_uris="ip:192.168.2.1 or usb:1.4.5",
)
