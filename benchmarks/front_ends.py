"""The speed of runs behind front ends, in turns with a GNU Radio flow graph of three flawed radios in a room."""

import tempfile

from measuring import CIPC, Contestant, in_turns, measure, measure_run, peer_arguments

arguments = peer_arguments(__doc__, "gnuradio_room.py")

with tempfile.TemporaryDirectory() as scratch:
    stored = {config: f"{scratch}/{config}.json" for config in ("office", "virtual-bench")}
    measure(CIPC, "calibrate", "office", "--set=radio.kind=loopback", "--out", stored["office"])
    measure(CIPC, "calibrate", "virtual-bench", "--out", stored["virtual-bench"])

    def calibrated(config, *settings):
        return lambda: measure_run(f"radio.calibration={stored[config]}", *settings, config=config)

    contestants = {
        "peer": Contestant(lambda: measure(arguments.python, arguments.peer)),
        "office on the loopback": Contestant(calibrated("office", "radio.kind=loopback"), 4),
        "air.delay=1": Contestant(lambda: measure_run("air.delay=1", "run.slots=2000"), 8),
        "virtual-bench": Contestant(calibrated("virtual-bench", "run.slots=3000"), 3),
        "office on virtual Plutos": Contestant(calibrated("office", "run.slots=4000"), 3),
    }
    in_turns(contestants, "radio_samples_per_second", arguments.turns)
