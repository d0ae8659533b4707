"""Keeps passwords as scrypt hashes (Percival 2009), and tokens as digests."""

import hashlib
import hmac
import re
import secrets
import unicodedata

from cbm_daemon.errors import CbmError

SHORTEST_PASSWORD = 8
NOT_TEXT = "the password is not valid text. Type it at the prompt, or pipe it in as UTF-8"
# Log2 of N, r and p: one of OWASP's settings for scrypt, chosen because it needs only 16 MB.
_COST = (14, 8, 5)


def hash_password(password: str) -> str:
    """The cost is kept with the hash, so that a later release can raise it."""
    if _is_garbled(password) or not _plain(password).isprintable():
        raise CbmError(NOT_TEXT)
    if len(_plain(password)) < SHORTEST_PASSWORD:
        raise CbmError(f"a password needs at least {SHORTEST_PASSWORD} characters")
    salt = secrets.token_bytes(16)
    return "$".join(["scrypt", *map(str, _COST), salt.hex(), _scrypt(password, salt, *_COST)])


def is_password(password: str, hashed: str | None) -> bool:
    """Without a hash it takes as long, so that the time does not tell which names exist."""
    if hashed is None or _is_garbled(password):
        _scrypt(password, b"", *_COST)
        return False
    _, *cost, salt, expected = hashed.split("$")
    return hmac.compare_digest(_scrypt(password, bytes.fromhex(salt), *map(int, cost)), expected)


def new_token() -> str:
    return secrets.token_hex(24)


def digest(token: str) -> str:
    """A token is random and long, so a fast hash is enough."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _scrypt(password: str, salt: bytes, log_n: int, r: int, p: int) -> str:
    encoded, n = _plain(password).encode(errors="replace"), 1 << log_n
    needed_bytes = 128 * r * (n + p + 2)  # unless told otherwise, OpenSSL allows only 32 MB
    return hashlib.scrypt(encoded, salt=salt, n=n, r=r, p=p, maxmem=needed_bytes, dklen=32).hex()


def _is_garbled(password: str) -> bool:
    """Whether the text looks like what is left of letters that were read in the wrong encoding."""
    return bool(re.search(r"[\ud800-\udfff\ufffd]|^\s*\?[?\s]*$", password))


def _plain(password: str) -> str:
    """A phone's keyboard adds a space at the end, and may write й as two characters."""
    return unicodedata.normalize("NFKC", password).strip()
