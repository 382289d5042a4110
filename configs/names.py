"""The names of the nodes, and of the links between them: "aw" is from Alice to Willie, and "jw2" from the jammer to
the second warden.
"""

import string

MOST_WARDENS = 8
WARDENS = ("willie", *(f"willie{number}" for number in range(2, MOST_WARDENS + 1)))
PAPERS_NODES = ("alice", "bob", "willie")
NODES = (*PAPERS_NODES, "jammer", *WARDENS[1:])


def role_of(node: str) -> str:
    """Its program, and its table under [radio]. All the wardens have Willie's."""
    return node.rstrip(string.digits)


def end_of(node: str) -> str:
    """What stands for it in a link's name."""
    return node[0] + node.removeprefix(role_of(node))


_NODE_AT = {end_of(node): node for node in NODES}


def link_between(sender: str, ear: str) -> str:
    return end_of(sender) + end_of(ear)


def sender_of(link: str) -> str:
    return _NODE_AT[link[0]]


def ear_of(link: str) -> str:
    return _NODE_AT[link[1:]]


def ends_of(link: str) -> tuple[str, str]:
    return sender_of(link), ear_of(link)


def further_antennas(node: str, antennas: int) -> list[str]:
    """The names at which the paths to all but its first antenna end."""
    return [f"{node}_antenna{number}" for number in range(2, antennas + 1)]


def is_link(name: str) -> bool:
    return name[:1] in _NODE_AT and name[1:] in _NODE_AT
