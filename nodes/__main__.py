"""`python -P -m nodes NAME SOCKETS [REMOTE]`: one process of a run, as the supervisor or `cipc node` starts it."""

import json
import sys

from nodes.process import Process
from nodes.runtime.control_client import RemoteEndpoint
from nodes.runtime.logs import log_with_times
from nodes.runtime.shutdown import run_until_parent_exits


def main(name: str, sockets: str, remote: str = "") -> None:
    log_with_times()
    Process(name, sockets, RemoteEndpoint(**json.loads(remote)) if remote else None).run()


if __name__ == "__main__":
    run_until_parent_exits(lambda: main(*sys.argv[1:]))
