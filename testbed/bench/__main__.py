"""`python -P -m testbed.bench bench SPEC SOCKET`: a run's own bench, which gives its URIs on the socket."""

import json
import socket
import sys

from nodes.runtime.shutdown import run_until_parent_exits


def main(spec: str, handle: str) -> None:
    """`spec` is the JSON of a `BenchSpec`, and `handle` the number of an open socket."""
    from testbed.bench.launch import BenchSpec, serve_forever
    from testbed.bench.truth import answer_forever

    line = socket.socket(fileno=int(handle)).makefile("rw")
    serve_forever(BenchSpec.model_validate(json.loads(spec)), lambda uris, bench: answer_forever(line, uris, bench))


if __name__ == "__main__":
    run_until_parent_exits(lambda: main(*sys.argv[2:]))
