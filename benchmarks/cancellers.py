"""Bob's two cancellers on the impaired loopback, with and without distortion: the figures in docs/cancellation.md."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from in_process import simulate

POINT = "radio.fading=none", "air.leak_taps=4", "frame.n=1024", "run.slots=1000", "model.phi=0", "model.noise_b=1"
POINT += "model.q=4", "model.rate=1", "model.pb_max=1e5", "bob.an_law=constant", "bob.pilot_power=1e4"

for amplifier in ((), ("air.saturation=2.5e6",)):
    for canceller in ("linear", "nonlinear"):
        table = simulate(*POINT, *amplifier, f"bob.canceller={canceller}")
        depth_db = 10 * np.log10(table["leak"].mean() / table["residual"].mean())
        arrived = table["arrived"][table["sent"]].mean()
        print(f"{amplifier or 'no distortion'}, {canceller}: {depth_db:.2f} dB, with {arrived:.3f} of Alice's signal")
