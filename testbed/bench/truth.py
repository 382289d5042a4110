"""The line from a run's supervisor to its own bench. It gives the URIs, and then the room's true gains on request."""

import json
import threading
from typing import TYPE_CHECKING, TextIO

import numpy as np

from configs.arrays import Columns, Reals
from configs.errors import Failure

if TYPE_CHECKING:
    from testbed.bench.scheduler import BenchScheduler


def answer_forever(line: TextIO, uris: dict[str, str], bench: "BenchScheduler") -> None:
    """The bench's end. It answers from a thread of its own."""

    def answer() -> None:
        for request in line:
            gains = bench.true_gains(np.array(json.loads(request)))
            print(json.dumps({link: gain.tolist() for link, gain in gains.items()}), file=line, flush=True)

    print(json.dumps(uris), file=line, flush=True)
    threading.Thread(target=answer, daemon=True).start()


def ask_true_gains(line: TextIO, positions: Reals) -> Columns:
    """The supervisor's end of `BenchScheduler.true_gains`."""
    try:
        print(json.dumps(positions.tolist()), file=line, flush=True)
        return {link: np.array(gain) for link, gain in json.loads(line.readline()).items()}
    except (OSError, ValueError):
        raise Failure("The virtual bench has stopped answering. Its log is logs/bench.log.") from None
