"""Running the nodes on several hosts."""

from pathlib import Path
from typing import Annotated

import typer

from configs.errors import BadInput
from testbed.commands.options import user_path


def node(
    role: Annotated[
        str, typer.Argument(metavar="ROLE", help="alice, bob, willie, jammer, or a further warden such as willie2.")
    ],
    connect: Annotated[str, typer.Option(metavar="HOST:PORT", help="The supervisor's network.listen.")],
    keys: Annotated[
        Path | None,
        typer.Option(parser=user_path, metavar="DIR", help="The folder with ROLE.key_secret and supervisor.key."),
    ] = None,
) -> None:
    """Run one node and its radio, for a run on another host."""
    from configs.addresses import OWN_HOST, host_and_port
    from configs.names import NODES
    from nodes.runtime.control_client import RemoteEndpoint
    from testbed.network.agent import Agent
    from testbed.supervision.processes import scratch_logs

    host, port = host_and_port("--connect", connect)
    if role.lower() not in NODES:
        raise BadInput(f"ROLE cannot be {role[:40]!r}: it takes {', '.join(NODES)}.")
    if host == "*" or not port:
        raise BadInput("--connect needs the supervisor's own address, and its port.")
    if host != OWN_HOST and not keys:
        raise BadInput(f"Any address but {OWN_HOST} needs --keys: a folder from cipc keygen.")
    with scratch_logs() as logs:
        Agent(RemoteEndpoint(role.lower(), f"{host}:{port}", str(keys.absolute()) if keys else None), logs).serve()


def keygen(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="supervisor, or a node. [default: it, alice, bob and willie]"),
    ] = None,
    out: Annotated[Path, typer.Option(parser=user_path, metavar="DIR", help="The folder of keys.")] = Path("keys"),
) -> None:
    """Make the keys for links between hosts."""
    from configs.names import NODES, PAPERS_NODES
    from nodes.transport.auth import SUPERVISOR, make_keys

    known, names = (SUPERVISOR, *NODES), [name.lower() for name in names or (SUPERVISOR, *PAPERS_NODES)]
    if unknown := [name for name in names if name not in known]:
        raise BadInput(f"NAME cannot be {unknown[0][:40]!r}: it takes {', '.join(known)}.")
    make_keys(out, names)
    print(f"Wrote NAME.key and NAME.key_secret in {out}, for {', '.join(names)}.")
    print("Copy ROLE.key_secret and supervisor.key to each node's host.")
    print("The supervisor's host needs supervisor.key_secret, and each node's ROLE.key.")


COMMANDS = (node, keygen)
