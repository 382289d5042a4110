"""`python -P -m nodes NAME SOCKETS [REMOTE]`: one process of a run, as the supervisor or `cipc node` starts it."""

import gc
import sys

from nodes.lifeline import hold


def main(name: str, sockets: str, remote: str = "") -> None:
    gc.disable()  # Until the imports are over: they leave no garbage, and looking for it slows them by a sixth.
    import json

    from nodes.control import Remote
    from nodes.process import Process

    Process(name, sockets, Remote(**json.loads(remote)) if remote else None).live()


if __name__ == "__main__":
    hold(lambda: main(*sys.argv[1:]), sys.argv[2])
