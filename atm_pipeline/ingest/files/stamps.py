"""Telling that a file has not changed without reading it again."""

import hashlib
import json
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_SETTLED_SECONDS = 2  # some file systems count no finer, so a younger file could change and keep its stamp
Stamp = tuple[int, ...]
# By path: its stamp, its SHA-256, and whether it had settled.
_hashes: dict[str, tuple[Stamp, str, bool]] = {}


def stamp_of(path: Path) -> Stamp:
    """Changes whenever the file does. No copying tool can set back the last of these, its time of change."""
    stat = path.stat()
    return stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def sha256_of(path: Path) -> str:
    stamp, known = stamp_of(path), _hashes.get(str(path))
    has_change_time = sys.platform != "win32"  # there st_ctime is when the file was created
    settled = has_change_time and time.time() - stamp[-1] / 1e9 > _SETTLED_SECONDS
    if known is None or known[0] != stamp or not has_change_time:
        with path.open("rb") as file:
            known = _hashes[str(path)] = stamp, hashlib.file_digest(file, "sha256").hexdigest(), settled
    return known[1]


def hashes_to_json(paths: Iterable[Path]) -> str:
    """Those that another process may rely on."""
    known = {name: _hashes[name] for name in map(str, paths) if name in _hashes}
    return json.dumps({name: [stamp, sha256] for name, (stamp, sha256, settled) in known.items() if settled})


def recall_hashes(saved: Path) -> None:
    """From a file of `hashes_to_json`. If it is missing or damaged, the files are simply read."""
    with suppress(OSError, ValueError, TypeError, AttributeError):
        for name, (stamp, sha256) in json.loads(saved.read_bytes()).items():
            _hashes.setdefault(name, (tuple(stamp), str(sha256), True))
