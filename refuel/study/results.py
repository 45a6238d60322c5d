"""A folder of results: built aside, then swapped in, touching no file that is not ours.

A file is ours if the folder's manifest lists it.
"""

import contextlib
import hashlib
import json
import os
import platform
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from importlib import metadata
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from refuel.folders import taking_turns
from refuel.model.errors import InputError
from refuel.source import code_digest, digest
from refuel.study.cache import FINGERPRINT

if TYPE_CHECKING:
    from refuel.study.study import Study

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
_SWAPPING = ".refuel-unfinished.json"  # Stands in for the manifest while files are being swapped.
_STAGING = ".refuel-staging-"
_PACKAGES = {"refuel", "numpy", "pandas", "scipy", "numba", "pyscipopt", "keras", "papermill"}
_PACKAGES |= {"tensorflow", "tensorflow-cpu", "matplotlib"}


@contextlib.contextmanager
def staged(study: "Study", out: Path, expected: Iterable[str], **facts: Any) -> Iterator[Path]:
    """Yield an empty folder, whose files replace the earlier results in `out` if all goes well.

    Parameters
    ----------
    study
        What the manifest describes.
    out
        The folder of results.
    expected
        Files that will be written. A clash is then refused before the work, not after it.
    **facts
        More for the manifest, `command` at least.
    """
    manifest = _manifest(study, facts)
    _check(study, out, facts["command"], expected)
    out.mkdir(parents=True, exist_ok=True)
    turn = hashlib.sha256(os.fsencode(out.resolve())).hexdigest()
    with contextlib.ExitStack() as stack:
        with taking_turns(turn):
            _clear_abandoned(out)
            work = Path(tempfile.mkdtemp(prefix=_STAGING, dir=out))
            stack.callback(shutil.rmtree, work, ignore_errors=True)
            with contextlib.suppress(OSError, NotImplementedError):  # Some disks have no locks.
                stack.enter_context(FileLock(work / "lock"))
        (new := work / "new").mkdir()
        yield new
        names = sorted(f.relative_to(new).as_posix() for f in new.rglob("*") if f.is_file())
        _write_json(new / MANIFEST, manifest | {"edited": study.edits.names, "files": names})
        with taking_turns(turn):
            _swap(work, out, _check(study, out, facts["command"], names), names)
            _clear_abandoned(out)


def _clear_abandoned(out: Path) -> None:
    """Remove the staging folders that no run holds, unless a swap left earlier results in one."""
    for work in out.glob(f"{_STAGING}*"):
        if not work.is_symlink() and not ((work / "old").exists() and (out / _SWAPPING).exists()):
            with contextlib.suppress(OSError, NotImplementedError):
                with FileLock(work / "lock", blocking=False):
                    pass
                shutil.rmtree(work)


def _manifest(study: "Study", facts: dict[str, Any]) -> dict[str, Any]:
    packages = {"python": platform.python_version()}
    for name in sorted(_PACKAGES):
        with contextlib.suppress(metadata.PackageNotFoundError):
            packages[name] = metadata.version(name)
    return {
        "format": "refuel",
        "format_version": FORMAT_VERSION,
        "data": study.name,
        **facts,
        "settings": asdict(study.settings),
        "inputs": dict(study.dataset.hashes),
        "source": digest(FINGERPRINT, code_digest("inputs", "forecast", "study")),
        "packages": packages,
    }


def _check(study: "Study", out: Path, command: str, names: Iterable[str]) -> set[str]:
    """Refuse to write `names` where that would do harm. Return the files there that are ours."""
    cure = "Choose another --out."
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, not a folder. {cure}")
    if out.resolve() == study.data.resolve():
        raise InputError(f"{out} is the data folder, and results would be read as data. {cure}")
    records = {name: read_manifest(out / name) for name in (MANIFEST, _SWAPPING)}
    earlier = records[MANIFEST].get("command", command)
    if earlier != command and "sweep" in (earlier, command):
        raise InputError(f"{out} holds the results of refuel {earlier}. {cure}")
    ours = {name for own, record in records.items() if record for name in (own, *record["files"])}
    ours = {
        n for n in {*ours, _SWAPPING} if _plain_file(out, n) and not (out / n).samefile(study.data)
    }
    if (out / MANIFEST).is_file() and MANIFEST not in ours:
        raise InputError(
            f"{out / MANIFEST} is damaged or is not refuel's, so earlier results cannot be told "
            f"from other files. Empty the folder, or choose another --out."
        )
    for name in (*names, MANIFEST, _SWAPPING):
        file = out / name
        blocked = file.parent != out and (file.parent.is_symlink() or file.parent.is_file())
        if blocked or (os.path.lexists(file) and name not in ours):
            obstacle = file.parent if blocked else file
            raise InputError(f"{obstacle} is in the way, and is not an earlier result. {cure}")
    for file in (out / name for name in ours if os.access(out / name, os.W_OK)):
        with _in_use(file):  # Windows lets no one write to a workbook that Excel has open.
            file.open("r+b").close()
    return ours


@contextlib.contextmanager
def _in_use(file: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError:
        raise InputError(
            f"{file} cannot be replaced, as it is protected or open in a program such as Excel. "
            "Close it and run again, or choose another --out. The earlier results are whole."
        ) from None


def read_manifest(file: Path) -> dict[str, Any]:
    """The manifest, or nothing if the file is missing or is someone else's."""
    with contextlib.suppress(OSError, ValueError):
        match json.loads(file.read_bytes()):
            case {"format": "refuel", "files": list(names)} as manifest:
                return manifest | {"files": [str(name) for name in names]}
    return {}


def _plain_file(out: Path, name: str) -> bool:
    """Whether `name` is a file in `out`, reached by no link and by no ``..``."""
    inside = not PurePosixPath(name).is_absolute() and (out / name).is_file()
    return inside and (out / name).resolve() == out.resolve() / name


def _swap(work: Path, out: Path, ours: set[str], names: list[str]) -> None:
    """Move the old files out and the new ones in, or put everything back."""
    old = sorted(ours - {_SWAPPING}, key=lambda name: name != MANIFEST)
    moves = [(out / name, work / "old" / name) for name in old]
    moves += [(work / "new" / name, out / name) for name in (*names, MANIFEST)]
    _write_json(work / _SWAPPING, {"format": "refuel", "files": [*old, *names]})
    (work / _SWAPPING).replace(out / _SWAPPING)
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            with _in_use(target if source.is_relative_to(work) else source):
                source.replace(target)
    except BaseException:
        for source, target in reversed(moves):
            if not source.exists():
                target.replace(source)
        raise
    finally:
        if (out / MANIFEST).exists():
            (out / _SWAPPING).unlink()
    for folder in {(out / name).parent for name in old} - {out}:
        with contextlib.suppress(OSError):  # Only an empty folder goes.
            folder.rmdir()


def _write_json(file: Path, content: dict[str, Any]) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False, default=str)
    file.write_text(text + "\n", encoding="utf-8")
