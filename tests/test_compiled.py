"""Kernels run whatever has become of Numba's cache, and whenever Ctrl-C comes."""

import errno
import subprocess
import sys
from pathlib import Path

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


def test_an_upgrade_does_not_load_old_kernels_from_the_fallback_folder(folder, monkeypatch):
    (folder / "a file").touch()
    monkeypatch.setattr(compiled, "_CACHE_FOLDER", str(folder / "a file" / "no folder"))
    for fallback in (caching.InTreeCacheLocator, caching.UserWideCacheLocator):
        monkeypatch.setattr(fallback, "get_cache_path", lambda self: str(folder / "fallback"))
    assert [was_loaded(), was_loaded()] == [False, True]
    assert list(folder.glob("fallback/*.nbc"))
    monkeypatch.setattr(compiled, "_VERSION", "upgraded")
    assert [was_loaded(), was_loaded()] == [False, True]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="It sends itself signals.")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_interrupts_at_random_moments_all_raise(name):
    script = Path(__file__).with_name("interrupted.py")
    done = subprocess.run([sys.executable, script, name], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "200 of 200\n", "")
