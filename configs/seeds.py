"""One-way derivation of seeds: holding one tells nothing of its parent or its siblings."""

import hashlib

STREAMS = ("alice", "bob", "air", "fading", "key")


def derive(parent: int | str, name: str) -> str:
    """A seed of 32 hexadecimal digits, from its parent and its name."""
    return hashlib.sha256(f"cipc/{parent}/{name}".encode()).hexdigest()[:32]


def stream_seeds(seed: int) -> dict[str, str]:
    """The seed of each stream. Alice and Bob share that of "key"."""
    return {name: derive(seed, name) for name in STREAMS}
