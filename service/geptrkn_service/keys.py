"""API keys."""

import hashlib
import hmac
import os

from geptrkn_common.errors import Unauthorized

NO_OWNER = ""
_OWNER_SALT = b"geptrkn job owner"
_OWNER_ROUNDS = 20_000


class Keys:
    def __init__(self, keys: list[str]) -> None:
        # Digests have one length, so the time that a comparison takes tells nothing of a key's.
        self._owners = {hashlib.sha256(key).digest(): owner_of(key) for key in map(os.fsencode, keys)}

    def owner(self, authorization: bytes) -> str:
        """Whose request this is, by its Authorization header."""
        if not self._owners:
            return NO_OWNER
        scheme, _, key = authorization.strip().partition(b" ")
        if scheme.lower() != b"bearer":
            raise Unauthorized("This server needs an API key. Send the header Authorization: Bearer KEY.")
        offered = hashlib.sha256(key.strip()).digest()
        matches = [owner for digest, owner in self._owners.items() if hmac.compare_digest(digest, offered)]
        if not matches:
            raise Unauthorized("This API key is not one of the server's. Ask its operator for one.")
        return matches[0]


def owner_of(key: bytes) -> str:
    """What stands for a key beside its stored jobs. Changing this would hide every job stored so far."""
    return hashlib.pbkdf2_hmac("sha256", key, _OWNER_SALT, _OWNER_ROUNDS).hex()
