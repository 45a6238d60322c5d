"""Kernels run whatever has become of Numba's cache."""

import errno

import pytest
from numba.core import caching

from refuel.engine import compiled


def double(number):
    return 2 * number


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "_CACHE_FOLDER", str(tmp_path))
    return tmp_path


def was_loaded():
    """Call the function as a new process would, and say whether it came from the disk."""
    fresh = compiled.kernel(double)
    assert fresh(21) == 42
    return bool(fresh.stats.cache_hits)


@pytest.mark.parametrize("kept", [0, 0.5])
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_replaced(folder, pattern, kept):
    assert [was_loaded(), was_loaded()] == [False, True]
    (file,) = folder.rglob(pattern)
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert [was_loaded(), was_loaded()] == [False, True]


@pytest.mark.parametrize(
    ("kind", "step", "cause"),
    [
        (caching._CacheLocator, "ensure_cache_path", errno.EROFS),
        (caching.IndexDataCacheFile, "_open_for_write", errno.ENOSPC),
    ],
    ids=["read-only", "full disk"],
)
def test_a_cache_that_cannot_be_written_is_done_without(folder, monkeypatch, kind, step, cause):
    def refuse(*arguments):
        raise OSError(cause, "refused")

    monkeypatch.setattr(kind, step, refuse)
    assert [was_loaded(), was_loaded()] == [False, False]
