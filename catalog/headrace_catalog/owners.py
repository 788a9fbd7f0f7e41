"""Whose a run is: a login's, or that of one of the service's tokens."""

import getpass
import hashlib

TOKEN_PREFIX = "token:"  # No login name has a colon.


def user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # Containers often run under a number that has no name.
        return "unknown"


def key_for(owner: str, key: str) -> str:
    """Logins share a run that is keyed by content. Each token gets one of its own."""
    if not owner.startswith(TOKEN_PREFIX):
        return key
    return hashlib.sha256(f"{owner}\n{key}".encode()).hexdigest()[: len(key)]
