"""`python -P -m testbed.monitor monitor FOLDER SOCKET`: serves the live page, and the state that the run writes."""

import os
import socket
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from nodes.runtime.shutdown import run_until_parent_exits


def main(folder: Path, handle: int) -> None:
    from testbed.monitor.page import page

    html = page().encode()
    os.nice(5)  # The run gets the processor before the monitor does.

    class Handler(BaseHTTPRequestHandler):
        timeout = 30

        def do_GET(self) -> None:
            # Another name for this address would let any web site read the page.
            if self.headers.get("Host", "").partition(":")[0] not in ("127.0.0.1", "localhost"):
                self.send_error(403)
            elif self.path == "/state.json":
                (folder / "watched").touch()
                self._send("application/json", (folder / "state.json").read_bytes())
            elif self.path == "/":
                self._send("text/html; charset=utf-8", html)
            else:
                self.send_error(404)

        def log_message(self, *_: object) -> None:
            pass

        def _send(self, kind: str, body: bytes) -> None:
            self.send_response(200)
            for name, value in (("Content-Type", kind), ("Content-Length", len(body)), ("Cache-Control", "no-store")):
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler, bind_and_activate=False)
    server.socket = socket.socket(fileno=handle)
    server.serve_forever()


if __name__ == "__main__":
    run_until_parent_exits(lambda: main(Path(sys.argv[2]), int(sys.argv[3])))
