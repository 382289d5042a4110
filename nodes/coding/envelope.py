"""A file with its name, as the one object that is coded.

Its body is [the name's length | name | contents]. A key seals that with AES-SIV (RFC 5297), an AEAD that needs no
nonce, so every segment of a run makes the same packets. A seeded simulation has no secret, and puts a SHA-256 first.
"""

import hashlib
from typing import TYPE_CHECKING

from configs.keying import Key

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.ciphers.aead import AESSIV

DIGEST_BYTES, TAG_BYTES = 32, 16


def wrap(name: str, contents: bytes, key: Key | None) -> bytes:
    body = _label(name) + contents
    return _aead(key).encrypt(body, None) if key else hashlib.sha256(body).digest() + body


def wrapped_length(name: str, size: int, is_sealed: bool) -> int:
    """The length of what `wrap` gives for a file of this size."""
    return (TAG_BYTES if is_sealed else DIGEST_BYTES) + len(_label(name)) + size


def unwrap(wrapped: bytes, key: Key | None) -> tuple[str, bytes] | None:
    """The name and the contents, if the seal or the hash holds."""
    body = _opened(wrapped, key) if key else _checked(wrapped)
    return (body[1 : 1 + body[0]].decode(errors="replace"), body[1 + body[0] :]) if body else None


def _label(name: str) -> bytes:
    encoded = name.encode(errors="replace")[:255]
    return bytes([len(encoded)]) + encoded


def _checked(wrapped: bytes) -> bytes | None:
    digest, body = wrapped[:DIGEST_BYTES], wrapped[DIGEST_BYTES:]
    return body if hashlib.sha256(body).digest() == digest else None


def _opened(wrapped: bytes, key: Key) -> bytes | None:
    from cryptography.exceptions import InvalidTag

    try:
        return _aead(key).decrypt(wrapped, None) if len(wrapped) > TAG_BYTES else None
    except InvalidTag:
        return None


def _aead(key: Key) -> "AESSIV":
    from cryptography.hazmat.primitives.ciphers.aead import AESSIV

    return AESSIV(bytes(key.child("authentication")) + bytes(key.child("encryption")))
