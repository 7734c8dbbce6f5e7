"""File names made from users' text."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Sequence


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]


def is_device_name(name: str) -> bool:
    """Windows takes such a name for a device, whatever its ending."""
    return bool(re.fullmatch(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?", name, re.I | re.S))


def plain_name(name: str) -> str:
    """A name that any shell, scheduler and file system takes, and that no other text maps to."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_]{0,31}", name) and not is_device_name(name):
        return name
    return f"{re.sub(r'[^A-Za-z0-9_]+', '_', name)[:23]}-{_digest(name)}"  # Windows may allow a path only 260 signs.


def readable_names(names: Sequence[str]) -> list[str]:
    """The names themselves where every file system allows them, and apart even where case is ignored."""
    cleaned = [re.sub(r'[\x00-\x1f/\\:*?"<>|]|^\.', "_", name).encode()[:180].decode(errors="ignore") for name in names]
    cleaned = [f"_{name}" if os.name == "nt" and is_device_name(name) else name for name in cleaned]
    uses = Counter(name.casefold() for name in cleaned)
    return [new if uses[new.casefold()] == 1 else f"{new}-{_digest(old)}" for old, new in zip(names, cleaned)]
