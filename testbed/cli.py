"""The `cipc` command: it sets up its process, and then runs a subcommand."""

import gc
import io
import os
import signal
import sys
import threading

from nodes.runtime.logs import log_to_terminal
from testbed.environment import BACKEND


def _follow_parent() -> None:
    while os.read(0, 4096):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def main() -> None:
    """Run the command line. Errors end as one message and an exit status."""
    # Our arrays are small, and a pool of BLAS threads in each process would fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow's own pool keeps what it has freed.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # Looking for them reads every package's metadata.
    os.environ.pop(BACKEND, None)
    log_to_terminal()
    gc.set_threshold(50_000)  # The usual one has the collector comb through every import many times.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup ignores it on purpose.
            signal.signal(number, signal.default_int_handler)
    if os.environ.pop("CIPC_LIFELINE", None):
        threading.Thread(target=_follow_parent, daemon=True).start()
    if isinstance(sys.stdout, io.TextIOWrapper):  # A file's name need not be UTF-8, and is printed as it is.
        sys.stdout.reconfigure(errors="surrogateescape")
    try:
        if sys.argv[1:2] == ["run"]:  # The children's imports take longest, so they begin before any of ours.
            from testbed.supervision.launcher import LAUNCHER

            LAUNCHER.warm_up()

        from testbed.commands.app import app

        app(prog_name="cipc")
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # Or Python would spend a tenth of a second on collecting what the exit frees anyway.
