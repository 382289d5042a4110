"""`python -P -m testbed.bench bench SETTINGS PIPE`: a run's own bench, which writes its URIs to the pipe."""

import json
import os
import sys

from nodes.runtime.shutdown import run_until_parent_exits


def main(told: str, pipe: str) -> None:
    from configs.schema import Settings
    from testbed.bench.launch import serve_forever

    serve_forever(
        Settings.model_validate_json(told), lambda uris: os.write(int(pipe), json.dumps(uris).encode() + b"\n")
    )


if __name__ == "__main__":
    run_until_parent_exits(lambda: main(*sys.argv[2:]))
