"""The supervisor's end of the links to other hosts. It lasts for a whole command, calibration and all."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

import zmq

from configs.addresses import host_and_port
from configs.errors import Failure
from configs.schema import NetworkSettings
from nodes.transport import messages
from nodes.transport.connection import bind, open_socket
from nodes.transport.messages import Answer, Fault, Hello, Join, Log, Message, Order
from testbed.supervision.heartbeat import HeartbeatMonitor

log = logging.getLogger(__name__)

ANSWER_SECONDS = 20
# An agent that stays silent this long after another has asked for its role is taken for dead.
TAKE_OVER_SECONDS = 2.0
HOW_TO_RESUME = "To go on, give cipc run --resume DIR, or the same cipc sweep, and start the nodes again."


class Hub:
    """Each remote role has an agent. Their messages end here, and those of their processes are passed on."""

    def __init__(self, network: NetworkSettings) -> None:
        self.network, self.socket = network, open_socket(zmq.ROUTER)
        self.host, port = host_and_port("network.listen", network.listen or "")
        from nodes.transport import auth  # It loads asyncio, which a run on one host can do without.

        self._guests = auth.admit(self.socket, network.keys, network.remote) if network.keys else None
        self.address = bind(self.socket, f"tcp://{self.host}:{port}")
        self.logs: Path | None = None
        self._agents: dict[str, bytes] = {}
        self.error = ""  # What the nodes are told at the end.
        self._claims: dict[str, tuple[bytes, float]] = {}  # Who has asked for a role that is taken, and when.
        self._known: set[bytes] = set()
        self._answers: dict[str, Answer] = {}
        self._heartbeats, self._gathered = HeartbeatMonitor(), False

    def gather(self) -> None:
        """Wait for every remote role, for as long as it takes."""
        log.info(f"Waiting at {self.address} for {', '.join(self.network.remote)}.")
        while len(self._agents) < len(self.network.remote):
            self._attend()
            if role := self._heartbeats.stopped():
                self._drop(role)
        self._gathered = True

    def tell(self, role: str, message: Message) -> None:
        """Send a message to a role's agent."""
        self._answers.pop(role, None)
        self.socket.send_multipart([self._agents[role], *messages.encode(message)])

    def answer(self, role: str, seconds: float = ANSWER_SECONDS) -> Answer:
        """Wait for that agent's answer to the last order."""
        deadline = time.monotonic() + seconds
        while role not in self._answers:
            self.check()
            if time.monotonic() > deadline:
                raise Failure(f"The node {role} does not answer. Check that cipc node is still running on its host.")
            self._attend()
        return self._answers.pop(role)

    def halt(self) -> None:
        """Stop every remote process, and take the last of their logs from the hosts that are still there."""
        for role in self._agents:
            self.tell(role, Order(verb="halt"))
        deadline = time.monotonic() + 4
        while time.monotonic() < deadline and any(
            role not in self._answers and self._heartbeats.quiet_for(role) < 2 for role in self._agents
        ):
            with suppress(Failure):
                self._attend()

    def check(self) -> None:
        """Raises Failure if an agent's heartbeat has stopped, or if a new one has taken a dead one's place."""
        stopped = self._heartbeats.stopped()
        for role, (identity, asked) in list(self._claims.items()):
            if (waited := time.monotonic() - asked) < TAKE_OVER_SECONDS:
                continue
            del self._claims[role]
            # A heartbeat in the first half of the wait may have been sent before the old agent died.
            if self._heartbeats.quiet_for(role) < waited - TAKE_OVER_SECONDS / 2:
                self._refuse(identity, f"This run already has its {role}, which is still running.")
            else:
                self._admit(role, identity)
                raise Failure(f"The node {role} was restarted.")
        if stopped and stopped not in self._claims:
            raise Failure(f"The node {stopped} has gone silent: it is down or suspended, or its link is cut.")

    def receive(self) -> tuple[bytes, Message] | None:
        """Take one waiting message, and give it back if it is from a process."""
        identity, *frames = self.socket.recv_multipart(copy=False)
        user = str(frames[0].get("User-Id")) if self._guests else ""
        owner = self._guests.roles[user] if self._guests else None
        try:
            message = messages.decode(frames)
            if isinstance(message, Join | Hello):
                self._check_greeting(message, owner)
        except (messages.WireError, PermissionError) as error:
            self._refuse(identity.bytes, str(error))
            # A garbled message from a stranger is ignored. From one of the run's own nodes, it ends the run.
            if isinstance(error, messages.WireError) and (not self._gathered or identity.bytes in self._known):
                raise Failure(f"The node {owner or 'at 127.0.0.1'}: {error}") from None
            return None
        if isinstance(message, Join | Hello):
            self._known.add(identity.bytes)
        if isinstance(message, Join):
            if not self._gathered:
                self._admit(message.role, identity.bytes)
            elif message.role in self._claims:
                self._refuse(identity.bytes, f"This run already has its {message.role}.")
            else:
                self._claims[message.role] = identity.bytes, time.monotonic()
            return None
        if role := next((role for role, known in self._agents.items() if known == identity.bytes), None):
            self._from_agent(role, message)
            return None
        return identity.bytes, message

    def close(self) -> None:
        """Tell every agent to leave."""
        for role in self._agents:
            self.tell(role, Order(verb="leave", text=f"{self.error} {HOW_TO_RESUME}" if self.error else ""))
        for identity, _ in self._claims.values():
            self._refuse(identity, f"The run has ended. {HOW_TO_RESUME}")
        self.socket.close(linger=500)

    def _admit(self, role: str, identity: bytes) -> None:
        if role in self._agents:
            self.tell(role, Fault(text=f"Another {role} has taken its place."))
        self._agents[role] = identity
        self._heartbeats.record(role)
        self.tell(role, Order(verb="wait"))
        log.info("%s has joined.", role)

    def _refuse(self, identity: bytes, reason: str) -> None:
        self.socket.send_multipart([identity, *messages.encode(Fault(text=reason))])
        log.warning("refused a node. %s", reason)

    def _drop(self, role: str) -> None:
        del self._agents[role]
        self._heartbeats.forget(role)
        log.info(f"{role} has left.")

    def _attend(self) -> None:
        if self.socket.poll(100):
            self.receive()

    def _check_greeting(self, greeting: Join | Hello, owner: str | None) -> None:
        role = greeting.role.removesuffix("-radio") if isinstance(greeting, Hello) else greeting.role
        if role not in self.network.remote:
            raise PermissionError(f"This run expects no {role[:40]!r} from another host: add it to network.remote.")
        if owner not in (None, role):  # Otherwise Willie could ask for Alice's secrets.
            raise PermissionError(f"The key of {owner} cannot join as {role}. Use {role}.key_secret.")
        if greeting.version != version("cipc"):
            raise messages.WireError(
                f"Version mismatch: {role} has cipc {greeting.version[:40]}, and the supervisor {version('cipc')}. "
                "Install the same version on both hosts."
            )

    def _from_agent(self, role: str, message: Message) -> None:
        self._heartbeats.record(role)
        if isinstance(message, Answer):
            self._answers[role] = message
        elif isinstance(message, Fault) and self._gathered:
            raise Failure(f"The node {role}: {message.text}")
        elif isinstance(message, Fault):
            self._drop(role)
        elif isinstance(message, Log) and self.logs and message.name in (role, f"{role}-radio"):
            self.logs.mkdir(exist_ok=True)
            with suppress(OSError), (self.logs / f"{message.name}.log").open("a", errors="replace") as file:
                file.write(message.text)


@contextmanager
def joined(network: NetworkSettings) -> Iterator[Hub | None]:
    """A hub that every remote role has joined, or None where there is no such role."""
    if not network.remote:
        yield None
        return
    hub = Hub(network)
    try:
        hub.gather()
        yield hub
    except BaseException as failure:
        hub.error = str(failure) or "The supervisor was stopped."
        raise
    finally:
        hub.close()
