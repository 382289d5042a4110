"""The ideal loopback's speed, in turns with a GNU Radio flow graph of the same shape."""

import secrets
import tempfile

from measuring import Contestant, in_turns, measure, measure_run, peer_arguments


def keyed():
    """The coded waveform, with every secret draw from a cipher."""
    with tempfile.NamedTemporaryFile("w") as key:
        print(secrets.token_hex(32), file=key, flush=True)
        return measure_run("alice.waveform=coded", "run.slots=20000", f"run.key={key.name}")


arguments = peer_arguments(__doc__, "gnuradio_loopback.py")
contestants = {
    "peer": Contestant(lambda: measure(arguments.python, arguments.peer)),
    "peer, pooled noise": Contestant(lambda: measure(arguments.python, arguments.peer, "--pooled-noise")),
    "cipc": Contestant(measure_run, 7),
    "cipc, coded": Contestant(lambda: measure_run("alice.waveform=coded", "run.slots=20000")),
    "cipc, coded, with a key": Contestant(keyed),
}
in_turns(contestants, "samples_per_second", arguments.turns)
