"""What a run's draws follow from: the public `run.seed` in a simulation, or a secret key."""

import hmac
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field

from configs.seeds import derive, stream_seeds

KEY_BYTES = 32


@dataclass(frozen=True)
class Key:
    """256 secret bits, as hexadecimal digits. Its `repr` leaves them out, so that no log or error can hold them."""

    digits: str = field(repr=False)

    @classmethod
    def fresh(cls) -> "Key":
        return cls(secrets.token_hex(KEY_BYTES))

    def __bytes__(self) -> bytes:
        return bytes.fromhex(self.digits)

    def child(self, name: str) -> "Key":
        """HMAC-SHA-256 of the name. Holding a child tells nothing of its parent or its siblings."""
        return Key(hmac.digest(bytes(self), f"cipc/{name}".encode(), "sha256").hex())

    @property
    def fingerprint(self) -> str:
        """Public. It tells this key from any other."""
        return self.child("fingerprint").digits[:16]


@dataclass(frozen=True)
class Keyring:
    """For a stored run of several segments: the seed or the key of each, from its first slot on."""

    first_slots: tuple[int, ...]
    segments: tuple[str | Key, ...]


Secret = str | Key | Keyring  # A str is a public seed.


def child_of(secret: Secret, name: str) -> Secret:
    """An independent secret of the same kind."""
    if isinstance(secret, Keyring):
        return Keyring(secret.first_slots, tuple(_child(each, name) for each in secret.segments))
    return _child(secret, name)


def _child(secret: str | Key, name: str) -> str | Key:
    return secret.child(name) if isinstance(secret, Key) else derive(secret, name)


def new_salt() -> str:
    """Public. It makes one use of a key differ from every other."""
    return secrets.token_hex(16)


@dataclass(frozen=True)
class Secrets:
    """Alice's own, Bob's own, the one that they share for the `link`, and the parent of any `others`' own.

    The two seeds drive a simulated channel.
    """

    alice: Secret
    bob: Secret
    link: Secret
    others: Secret
    noise_seed: str
    fading_seed: str

    @classmethod
    def of_seed(cls, seed: int) -> "Secrets":
        seeds = stream_seeds(seed)
        return cls(seeds["alice"], seeds["bob"], seeds["key"], derive(seed, "others"), seeds["air"], seeds["fading"])

    @classmethod
    def of_key(cls, key: Key, salt: str) -> "Secrets":
        """The channel is keyed too: a warden who could draw its gains again would know when Alice is truncated."""
        alice, bob, link, others, noise, fading = (
            key.child(f"{salt}/{name}") for name in ("alice", "bob", "link", "others", "noise", "fading")
        )
        return cls(alice, bob, link, others, noise.digits, fading.digits)

    @classmethod
    def spliced(cls, by_first_slot: Mapping[int, "Secrets"]) -> "Secrets":
        """Those of a stored run's segments as one. The seeds are the first's: nothing simulates its channel again."""
        first, *later = segments = list(by_first_slot.values())
        if all(each == first for each in later):
            return first
        alice, bob, link, others = (
            Keyring(tuple(by_first_slot), tuple(getattr(each, name) for each in segments))
            for name in ("alice", "bob", "link", "others")
        )
        return cls(alice, bob, link, others, first.noise_seed, first.fading_seed)

    def of(self, node: str) -> Secret:
        """A node's own."""
        return {"alice": self.alice, "bob": self.bob}.get(node) or child_of(self.others, node)

    def of_front_end(self, node: str) -> Secret:
        """For what a node's front end adds to its signal."""
        return child_of(self.of(node), "front end")
