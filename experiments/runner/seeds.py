"""A task's seed comes from the study's seed and the task's identity, never from who runs it."""

import hashlib
import json

from sim.errors import check_whole


def task_seed(seed: int, *identity: int | str) -> int:
    """A seed below 2**48, so that JSON and spreadsheets hold it exactly. It never changes."""
    check_whole("seed", seed, least=0)
    parts = [part if isinstance(part, str) else int(part) for part in (seed, *identity)]
    return int.from_bytes(hashlib.sha256(json.dumps(parts).encode()).digest()[:6], "big")
