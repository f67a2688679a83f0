import hashlib
import json

from atm_pipeline.ingest.files import stamps


def test_without_a_time_of_change_a_file_is_known_only_by_its_bytes(tmp_path, monkeypatch):
    """As on Windows, where a copy of the same size and time leaves the whole stamp as it was."""
    path = tmp_path / "withdrawals.csv"
    path.write_bytes(b"old")
    monkeypatch.setattr(stamps, "stamp_of", lambda _: (1, 3, 0, 0))
    old = stamps.sha256_of(path)
    path.write_bytes(b"new")
    assert stamps.sha256_of(path) == old and json.loads(stamps.hashes_to_json([path]))  # not even opened

    monkeypatch.setattr(stamps.sys, "platform", "win32")
    assert stamps.sha256_of(path) == hashlib.sha256(b"new").hexdigest()
    assert not json.loads(stamps.hashes_to_json([path]))
