"""The ideal loopback's speed, in turns with a GNU Radio flow graph of the same shape."""

from measuring import Contestant, in_turns, measure, measure_run, peer_arguments

arguments = peer_arguments(__doc__, "gnuradio_loopback.py")
contestants = {
    "peer": Contestant(lambda: measure(arguments.python, arguments.peer)),
    "peer, pooled noise": Contestant(lambda: measure(arguments.python, arguments.peer, "--pooled-noise")),
    "cipc": Contestant(measure_run, 7),
    "cipc, coded": Contestant(lambda: measure_run("alice.waveform=coded", "run.slots=20000")),
}
in_turns(contestants, "samples_per_second", arguments.turns)
