"""Hashes people's passwords with scrypt (Percival 2009), and programs' tokens with SHA-256."""

import hashlib
import hmac
import re
import secrets
import unicodedata

from cbm_daemon.errors import CbmError

SHORTEST_PASSWORD = 8
NOT_TEXT = "the password is not valid text. Type it at the prompt, or pipe it in as UTF-8"
# The cost of scrypt, as (log₂ N, r, p). Among OWASP's recommended settings, this one needs 16 MB.
_COST = (14, 8, 5)


def hash_password(password: str) -> str:
    """Checks a new password, and returns the text to store: `scrypt$14$8$5$SALT$HASH`.

    The three numbers are the cost. They are stored so that a later release can raise the cost and
    still check the old passwords.
    """
    if _is_garbled(password) or not _normalised(password).isprintable():
        raise CbmError(NOT_TEXT)
    if len(_normalised(password)) < SHORTEST_PASSWORD:
        raise CbmError(f"a password needs at least {SHORTEST_PASSWORD} characters")
    salt = secrets.token_bytes(16)
    return "$".join(["scrypt", *map(str, _COST), salt.hex(), _scrypt(password, salt, *_COST)])


def is_password(password: str, hashed: str | None) -> bool:
    """Returns whether the password matches the stored hash.

    For an unknown user, `hashed` is None. The check then takes just as long, so that its time does
    not reveal which names exist.
    """
    if hashed is None or _is_garbled(password):
        _scrypt(password, b"", *_COST)
        return False
    _, *cost, salt, expected = hashed.split("$")
    return hmac.compare_digest(_scrypt(password, bytes.fromhex(salt), *map(int, cost)), expected)


def new_token() -> str:
    return secrets.token_hex(24)


def digest(token: str) -> str:
    """Returns the hash of a token. A token is long and random, so a fast hash is safe enough."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _scrypt(password: str, salt: bytes, log_n: int, r: int, p: int) -> str:
    encoded, n = _normalised(password).encode(errors="replace"), 1 << log_n
    needed_bytes = 128 * r * (n + p + 2)  # unless told otherwise, OpenSSL allows only 32 MB
    return hashlib.scrypt(encoded, salt=salt, n=n, r=r, p=p, maxmem=needed_bytes, dklen=32).hex()


def _is_garbled(password: str) -> bool:
    """Whether the text looks like what is left of letters that were read in the wrong encoding."""
    return bool(re.search(r"[\ud800-\udfff\ufffd]|^\s*\?[?\s]*$", password))


def _normalised(password: str) -> str:
    """Returns the password in one form, whichever keyboard it was typed on.

    A phone's keyboard may add a space at the end, or write й as a letter and a separate accent.
    """
    return unicodedata.normalize("NFKC", password).strip()
