"""One Pluto, through pyadi-iio."""

import numpy as np

from configs.arrays import Samples
from configs.errors import Failure
from configs.radios import pluto
from configs.schema import RadioSettings
from nodes.drivers import libiio


class PlutoDriver:
    """Samples are shares of full scale. Any method may raise OSError, after which only `close` is safe."""

    def __init__(self, role: str, radio: RadioSettings) -> None:
        self._role, self._radio, self.uri = role, radio, radio.of(role).uri or ""
        self._context = libiio.connect(role, self.uri)
        self._sdr = libiio.load("adi").Pluto(self._context)
        self._ours = False
        self.transmits = role != "willie"

    def configure(self) -> None:
        """This radiates: setting the rate sends calibration bursts."""
        radio, own = self._radio, self._radio.of(self._role)
        libiio.check_free(self._context)
        self._ours = True
        libiio.silence(self._context)
        bandwidth = int(min(radio.sample_rate_hz, pluto.BANDWIDTH_HZ.high))
        # The synthesisers land within a few hertz of what is asked.
        self._set("sample_rate", int(radio.sample_rate_hz), 4)
        self._set("rx_rf_bandwidth", bandwidth)
        self._set("tx_rf_bandwidth", bandwidth)
        self._set("rx_lo", int(radio.carrier_hz), 10)
        self._set("gain_control_mode_chan0", "manual")  # In any other mode the gain is ignored.
        self._set("rx_hardwaregain_chan0", own.rx_gain_db)
        self._sdr.rx_buffer_size = radio.buffer
        if self.transmits:
            self._sdr.disable_dds()
            phy = self._context.find_device(pluto.PHY)
            phy.find_channel("altvoltage1", True).attrs["powerdown"].value = "0"
            self._set("tx_lo", int(radio.carrier_hz), 10)
            self._set("tx_hardwaregain_chan0", own.tx_gain_db)

    def read(self) -> Samples:
        samples: Samples = self._sdr.rx().astype(np.complex64) * np.float32(1 / pluto.RX_FULL_SCALE)
        return samples

    def write(self, samples: Samples) -> None:
        # The converter keeps the top 12 bits. Rounding to them here spares its truncation a DC offset.
        self._sdr.tx(np.rint(samples * (pluto.TX_FULL_SCALE // 16)) * 16)

    def overflowed(self) -> bool:
        return self._flag(pluto.RX_DEVICE, pluto.OVERFLOW)

    def underflowed(self) -> bool:
        return self.transmits and self._flag(pluto.TX_DEVICE, pluto.UNDERFLOW)

    def close(self) -> None:
        """Silence the radio, unless another program had it. Raises if that fails."""
        if not self._ours:
            return
        try:
            libiio.silence(self._context)
        except OSError:  # A late reply poisons a context.
            libiio.silence(libiio.connect(self._role, self.uri))
        finally:
            self._sdr.tx_destroy_buffer()  # libiio crashes if a buffer outlives its context.
            self._sdr.rx_destroy_buffer()
        self._ours = False

    def _set(self, name: str, value: float | str, tolerance: float = 1e-6) -> None:
        try:
            setattr(self._sdr, name, value)
        except OSError as error:
            raise Failure(f"{self._role}'s radio at {self.uri} refused {name} = {value}: {error.strerror}.") from None
        found = getattr(self._sdr, name)
        if found != value if isinstance(value, str) else abs(found - value) > tolerance:
            raise Failure(f"{self._role}'s radio at {self.uri} was given {name} = {value}, and reads back {found}.")

    def _flag(self, name: str, bit: int) -> bool:
        device = self._context.find_device(name)
        if raised := device.reg_read(pluto.STATUS_REGISTER) & bit:
            device.reg_write(pluto.STATUS_REGISTER, bit)
        return bool(raised)
