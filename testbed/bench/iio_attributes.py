"""The devices, channels and attributes that a virtual Pluto shows to libiio."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

from configs.fields import Range
from configs.radios import pluto

PHY, RX, TX = "iio:device0", "iio:device1", "iio:device2"
NAMES = {PHY: pluto.PHY, RX: pluto.RX_DEVICE, TX: pluto.TX_DEVICE}
SAMPLE_FORMATS = {RX: ("INPUT", "le:S12/16>>0"), TX: ("OUTPUT", "le:S16/16>>0")}
# libiio checks the XML against the grammar that comes with it.
GRAMMAR = {
    "context": "name description version-major version-minor version-git",
    "context-attribute": "name value",
    "device": "id name",
    "channel": "id type name",
    "scan-element": "index format",
    "attribute": "name filename",
    "debug-attribute": "name",
}


@dataclass(frozen=True)
class Attribute:
    """`path` is as a request names it. Attributes with one `state` share a value. Without `allowed` it is read-only."""

    path: str
    state: str
    initial: str
    allowed: Range | tuple[str, ...] | type[str] | None = None

    @property
    def needs_waking(self) -> bool:
        """Whether the transceiver's driver refuses it while the chip sleeps."""
        return self.path.startswith(PHY) and "DEBUG" not in self.path and self.state != "ensm_mode"


def _span(allowed: Range, step: float = 1) -> str:
    return f"[{allowed.low:.10g} {step:g} {allowed.high:.10g}]"


FLAG = ("0", "1")
MODES = ("manual", "fast_attack", "slow_attack", "hybrid")
CALIBRATION_MODES = ("auto", "manual", "manual_tx_quad")
CALIBRATIONS = ("tx_quad", "rf_dc_offs", "rssi_gain_step")
STATES = ("sleep", "wait", "alert", "fdd", "pinctrl", "pinctrl_fdd_indep")
TONES = ("TX1_I_F1", "TX1_I_F2", "TX1_Q_F1", "TX1_Q_F2")
CHANNEL_NAMES = {f"{PHY} OUTPUT altvoltage0": "RX_LO", f"{PHY} OUTPUT altvoltage1": "TX_LO"}
CHANNEL_NAMES |= {f"{TX} OUTPUT altvoltage{k}": name for k, name in enumerate(TONES)}
TABLE = [
    Attribute(f"{PHY} filter_fir_config", "fir", "FIR Rx: 0,0 Tx: 0,0", str),
    Attribute(
        f"{PHY} tx_path_rates",
        "rates",
        "BBPLL:983040000 DAC:122880000 T2:122880000 T1:61440000 TF:30720000 TXSAMP:30720000",
    ),
    Attribute(f"{PHY} calib_mode", "calib_mode", "auto", (*CALIBRATION_MODES, *CALIBRATIONS)),
    Attribute(f"{PHY} calib_mode_available", "calib_modes", " ".join((*CALIBRATION_MODES, *CALIBRATIONS))),
    Attribute(f"{PHY} ensm_mode", "ensm_mode", "fdd", STATES),
    Attribute(f"{PHY} ensm_mode_available", "ensm_modes", " ".join(STATES)),
    Attribute(f"{PHY} DEBUG loopback", "loopback", "0", ("0", "1", "2")),
    Attribute(f"{PHY} DEBUG bist_tone", "bist_tone", "0 0 0 0", str),
    Attribute(f"{PHY} DEBUG bist_prbs", "bist_prbs", "0", ("0", "1", "2")),
    Attribute(f"{PHY} INPUT out voltage_filter_fir_en", "fir_on", "0", FLAG),
    Attribute(f"{PHY} INPUT voltage0 gain_control_mode", "rx_mode", "slow_attack", MODES),
    Attribute(f"{PHY} INPUT voltage0 gain_control_mode_available", "rx_modes", " ".join(MODES)),
    Attribute(f"{PHY} INPUT voltage0 hardwaregain", "rx_gain", "71", Range(-3, 73)),
    Attribute(f"{PHY} INPUT voltage0 rssi", "rssi", "120"),
    Attribute(f"{PHY} INPUT voltage0 rf_port_select", "rx_port", "A_BALANCED", ("A_BALANCED",)),
    Attribute(f"{PHY} OUTPUT voltage0 rf_port_select", "tx_port", "A", ("A",)),
    Attribute(f"{PHY} OUTPUT voltage0 hardwaregain", "tx_gain", "-10", pluto.TX_GAIN_DB),
    Attribute(f"{PHY} OUTPUT voltage0 hardwaregain_available", "tx_gains", _span(pluto.TX_GAIN_DB, 0.25)),
    Attribute(f"{RX} DEBUG direct_reg_access", "rx_register", "0", str),
    Attribute(f"{TX} DEBUG direct_reg_access", "tx_register", "0", str),
    # These five are the bench's own.
    Attribute(f"{PHY} DEBUG awaited", "awaited", "0", FLAG),
    Attribute(f"{PHY} DEBUG fault", "fault", "none", str),
    Attribute(f"{PHY} DEBUG link", "link", "ip", ("ip", "usb")),
    Attribute(f"{PHY} DEBUG radiated", "radiated", "0"),
    Attribute(f"{PHY} DEBUG calibration_tones", "calibration_tones", "none"),
]
for _name in ("quadrature_tracking_en", "rf_dc_offset_tracking_en", "bb_dc_offset_tracking_en"):
    TABLE.append(Attribute(f"{PHY} INPUT voltage0 {_name}", _name, "1", FLAG))
for _side, _way, _oscillator, _device, _hertz in (
    ("rx", "INPUT", "altvoltage0", RX, "2400000000"),
    ("tx", "OUTPUT", "altvoltage1", TX, "2450000000"),
):
    TABLE += [
        Attribute(f"{PHY} {_way} voltage0 sampling_frequency", "rate", "30720000", pluto.SAMPLE_RATE_HZ),
        Attribute(f"{PHY} {_way} voltage0 rf_bandwidth", f"{_side}_bandwidth", "18000000", Range(200e3, 56e6)),
        Attribute(f"{PHY} OUTPUT {_oscillator} frequency", f"{_side}_lo", _hertz, pluto.TUNING_HZ),
        Attribute(f"{PHY} OUTPUT {_oscillator} frequency_available", "tuning", _span(pluto.TUNING_HZ)),
        Attribute(f"{PHY} OUTPUT {_oscillator} powerdown", f"{_side}_off", "0", FLAG),
    ]
    for _rail in ("voltage0", "voltage1"):
        TABLE += [
            Attribute(f"{_device} {_way} {_rail} sampling_frequency", f"{_side}_divider", "1", str),
            Attribute(f"{_device} {_way} {_rail} sampling_frequency_available", "stream_rates", ""),
        ]
for _k, _name in enumerate(TONES):
    TABLE += [
        Attribute(f"{TX} OUTPUT altvoltage{_k} raw", "dds", "1", FLAG),
        Attribute(f"{TX} OUTPUT altvoltage{_k} frequency", f"{_name} frequency", "9279985", Range(0, 30.72e6)),
        Attribute(f"{TX} OUTPUT altvoltage{_k} phase", f"{_name} phase", "90000" if _k < 2 else "0", Range(0, 360_000)),
        Attribute(f"{TX} OUTPUT altvoltage{_k} scale", f"{_name} scale", "0", Range(-1, 1)),
    ]
ATTRIBUTES = {attribute.path: attribute for attribute in TABLE}


def _filename(channel_key: str, name: str) -> str:
    """That of a channel's attribute in the radio's own file system. GNU Radio finds attributes by it."""
    _, way, channel = channel_key.split()
    if name.endswith("_tracking_en") or name.startswith(("sampling_frequency", "rf_bandwidth")):
        channel = "voltage"  # All channels share these.
    return "_".join(filter(None, [way.lower().removesuffix("put"), channel, CHANNEL_NAMES.get(channel_key), name]))


def context_xml(serial: str, firmware: str) -> bytes:
    """The description of a radio that libiio asks for when it connects."""
    version = {"version-major": "0", "version-minor": "24", "version-git": "virtual"}
    root = Element("context", {"name": "network", "description": "cipc virtual bench"} | version)
    for name, value in (("hw_model", "cipc virtual PlutoSDR"), ("hw_serial", serial), ("fw_version", firmware)):
        SubElement(root, "context-attribute", name=name, value=value)
    parents = {device: SubElement(root, "device", id=device, name=name) for device, name in NAMES.items()}
    for path in ATTRIBUTES:
        device, *place, name = path.split()
        key = " ".join([device, *place]) if len(place) == 2 else device
        if key not in parents:
            way, channel = place
            named = {"name": CHANNEL_NAMES[key]} if key in CHANNEL_NAMES else {}
            parents[key] = SubElement(parents[device], "channel", {"id": channel, "type": way.lower()} | named)
            if device in SAMPLE_FORMATS and channel.startswith("voltage"):
                SubElement(parents[key], "scan-element", index=channel[-1], format=SAMPLE_FORMATS[device][1])
        filename = {"filename": _filename(key, name)} if len(place) == 2 else {}
        SubElement(parents[key], "debug-attribute" if place == ["DEBUG"] else "attribute", filename, name=name)
    rules = "".join(
        f"<!ELEMENT {tag} ANY><!ATTLIST {tag} {' '.join(f'{word} CDATA #IMPLIED' for word in words.split())}>"
        for tag, words in GRAMMAR.items()
    )
    return f'<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [{rules}]>'.encode() + tostring(root)
