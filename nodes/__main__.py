"""`python -P -m nodes ROLE SOCKETS`: one process of a run, as the supervisor starts it."""

import sys

from nodes.lifeline import hold


def main(role: str, sockets: str) -> None:
    from nodes.control import Control
    from nodes.process import live

    live(role, Control(f"ipc://{sockets}/control"))


if __name__ == "__main__":
    hold(lambda: main(*sys.argv[1:]), sys.argv[2])
