import threading
import time

import pytest

from configs.errors import Failure
from nodes.transport.connection import Connection
from nodes.transport.messages import Heartbeat, Hello
from testbed.session.control_server import OVERDUE_SECONDS, ControlServer


@pytest.fixture
def overdue(request):
    """A server, and the line of a process that has just missed its heartbeats."""
    address = f"inproc://{request.node.name}"
    server, link = ControlServer(address, ["bob-radio"], None), Connection()
    link.connect(address)
    link.send(Hello(role="bob-radio", version="1", sockets=""))
    assert server.receive(10)[0] == "bob-radio"
    time.sleep(OVERDUE_SECONDS + 0.1)
    yield server, link
    link.socket.close()
    server.close()


def test_a_process_that_hung_only_just_before_the_failure_is_named(overdue):
    server, _ = overdue
    with pytest.raises(Failure, match="bob-radio has been silent"):
        server.rule_out_a_hang()


def test_a_process_that_is_only_late_is_waited_for_and_not_blamed(overdue):
    server, link = overdue
    beat = threading.Timer(0.2, link.send, [Heartbeat()])
    beat.start()
    server.rule_out_a_hang()
    beat.join()
    assert server.receive(0) is None
