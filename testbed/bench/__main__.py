"""`python -P -m testbed.bench bench BENCH DELAY PIPE`: a run's own bench, which writes its URIs to the pipe."""

import json
import os
import sys

from nodes.runtime.shutdown import run_until_parent_exits


def main(bench: str, delay: str, pipe: str) -> None:
    """`bench` is the JSON of [bench], and `delay` the samples of travel between two radios."""
    from configs.schema import BenchSettings
    from testbed.bench.launch import serve_forever

    def announce(uris: dict[str, str]) -> None:
        os.write(int(pipe), json.dumps(uris).encode() + b"\n")

    serve_forever(BenchSettings.model_validate_json(bench), float(delay), announce)


if __name__ == "__main__":
    run_until_parent_exits(lambda: main(*sys.argv[2:]))
