"""What a Pluto keeps from the program before, and cipc relies on."""

from typing import Any

from configs.radios import pluto

TRACKING = ("quadrature_tracking_en", "rf_dc_offset_tracking_en", "bb_dc_offset_tracking_en")


def reset(sdr: Any, queue_buffers: int) -> None:
    """Undo every mode that takes samples off the plain path. `sdr` is an `adi.Pluto` with no buffer open."""
    context = sdr.ctx
    phy = context.find_device(pluto.PHY)
    for name, off in (("loopback", "0"), ("bist_tone", "0 0 0 0"), ("bist_prbs", "0")):
        phy.debug_attrs[name].value = off
    receiver, transmitter = (phy.find_channel("voltage0", is_output).attrs for is_output in (False, True))
    wanted = [
        (phy.attrs["ensm_mode"], "fdd"),
        (phy.find_channel("altvoltage0", True).attrs["powerdown"], "0"),
        (receiver["rf_port_select"], "A_BALANCED"),
        (transmitter["rf_port_select"], "A"),
        *((receiver[name], "1") for name in TRACKING),
    ]
    for attribute, value in wanted:
        if attribute.value != value:
            attribute.value = value
    sdr.rx_dec8_filter_en = sdr.tx_int8_filter_en = False
    sdr.disable_dds()
    for name in (pluto.RX_DEVICE, pluto.TX_DEVICE):
        context.find_device(name).set_kernel_buffers_count(queue_buffers + pluto.HELD_BY_IIOD)


def set_calibration_mode(context: Any, mode: str) -> None:
    """A quadrature calibration sends a tone, and powers the oscillator up to do so.

    Under "auto" one follows each change of rate, bandwidth or band. "manual_tx_quad" stops that. "tx_quad" runs one.
    """
    context.find_device(pluto.PHY).attrs["calib_mode"].value = mode


def ask_to_be_awaited(context: Any) -> None:
    """Ask a virtual Pluto's bench to hold time for this client, however slow it is. A real Pluto cannot."""
    if attribute := context.find_device(pluto.PHY).debug_attrs.get("awaited"):
        attribute.value = "1"
