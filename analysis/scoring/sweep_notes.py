"""Settings that a sweep cannot see the effect of. A flat curve must not pass for a finding."""

from configs.schema import Settings
from configs.sweep_grid import SweepGrid, shown

# By the start of their keys, the settings that each engine has no model of.
BEYOND_MONTE_CARLO = (
    *("air.", "radio.", "bench.", "leak.", "alice.waveform", "frame.quiet", "frame.ramp"),
    *("bob.receiver", "bob.taps", "bob.wrong_key", "willie.detectors", "willie.antennas", "willie.samples"),
)
CHANNEL = ("air.fading", "air.k_factor", "air.g_bw", "air.reciprocity", "air.doppler", "radio.fading")
BEYOND_THEORY = ("air.reciprocity", "air.doppler", "bob.pilot_power", "frame.pilot", "frame.lead", "model.noise_a")
# Each of these matters only while another setting has one value.
NEEDS = {
    "air.doppler": ("air.fading", "doppler"),
    "air.k_factor": ("air.fading", "rician"),
    "model.pa_max": ("model.scheme", "truncated"),
    "model.epsilon": ("model.q", "optimal"),
    "model.constraint": ("model.q", "optimal"),
    "willie.guard": ("willie.tau", "auto"),
    "frame.references": ("alice.waveform", "coded"),
}


def sweep_notes(settings: Settings, grid: SweepGrid) -> list[str]:
    engine, defaults, notes = settings.sweep.engine, Settings().flat(), []
    values = {key: [value] for key, value in settings.flat().items()}
    for key, axis in zip(grid.keys, grid.axes, strict=True):
        values[key] = [shown(axis.key, text) for text in axis.values]
    for key in (key for key in values if key in grid.keys or values[key] != [defaults[key]]):
        beyond = key.startswith(BEYOND_MONTE_CARLO) and key not in CHANNEL
        if key in grid.keys and key in NEEDS and NEEDS[key][1] not in values[NEEDS[key][0]]:
            notes.append(f"Varying {key} changes nothing unless {' = '.join(NEEDS[key])}.")
        elif engine != "iq" and (beyond or (engine == "theory" and key in BEYOND_THEORY)):
            notes.append(f"The {engine} engine leaves out {key}. Use --engine iq to see its effect.")
    return notes
