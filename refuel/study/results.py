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

from refuel.folders import shipped, taking_turns
from refuel.model.errors import InputError
from refuel.source import code_digest, digest
from refuel.study.cache import FINGERPRINT

if TYPE_CHECKING:
    from refuel.study.study import Study

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
_SWAPPING = ".refuel-unfinished.json"  # Stands in for the manifest while files are being swapped.
_STAGING = ".refuel-staging-"
_PACKAGES = (
    "keras", "matplotlib", "numba", "numpy", "pandas", "papermill", "pyscipopt", "refuel", "scipy",
    "tensorflow", "tensorflow-cpu",
)  # fmt: skip
_ANOTHER = "Choose another --out."
_AS_THEY_WERE = "Earlier results are as they were."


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
    _check(study, out, facts, expected)
    out.mkdir(parents=True, exist_ok=True)
    with _staging_folder(out) as work:
        new = work / "new"
        new.mkdir()
        try:
            yield new
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(_AS_THEY_WERE)
            raise
        files = (file for file in new.rglob("*") if file.is_file())
        names = sorted(file.relative_to(new).as_posix() for file in files)
        _write_json(new / MANIFEST, manifest | {"edited": study.edits.names, "files": names})
        with _turn_at(out):
            _check(study, out, facts, names)
            _swap(work, out, _replaceable(study, out), names)
            _clear_abandoned(out)


def _turn_at(out: Path) -> contextlib.AbstractContextManager[None]:
    """Wait while another run changes this folder."""
    return taking_turns(hashlib.sha256(os.fsencode(out.resolve())).hexdigest())


@contextlib.contextmanager
def _staging_folder(out: Path) -> Iterator[Path]:
    """A new folder in `out`, with a lock that tells other runs that it is not abandoned."""
    with contextlib.ExitStack() as stack:
        with _turn_at(out):
            _clear_abandoned(out)
            work = Path(tempfile.mkdtemp(prefix=_STAGING, dir=out))
            stack.callback(shutil.rmtree, work, ignore_errors=True)
            with contextlib.suppress(OSError, NotImplementedError):  # Some disks have no locks.
                stack.enter_context(FileLock(work / "lock"))
        yield work


def _clear_abandoned(out: Path) -> None:
    """Remove the staging folders that no run holds, unless a swap left earlier results in one."""
    for work in out.glob(f"{_STAGING}*"):
        has_earlier_results = (work / "old").exists() and (out / _SWAPPING).exists()
        if work.is_symlink() or has_earlier_results:
            continue
        with contextlib.suppress(OSError, NotImplementedError):
            with FileLock(work / "lock", blocking=False):
                pass
            shutil.rmtree(work)


def _manifest(study: "Study", facts: dict[str, Any]) -> dict[str, Any]:
    packages = {"python": platform.python_version()}
    for name in _PACKAGES:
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


def would_lose_the_seasons(study: "Study", out: Path, stages: str | None) -> bool:
    """Whether `out` holds the seasons that we ship, and this run would not renew them.

    They took hours, and the chapters read them in place of replaying their days.
    """
    committed = read_manifest(shipped("results") / "sweeps" / MANIFEST)
    if not committed or read_manifest(out / MANIFEST) != committed:
        return False
    has_their_data = study.data.resolve() == (shipped("data") / committed["data"]).resolve()
    is_changed = study.overrides or study.edits.names or str(study.date) != committed["day"]
    return stages != "sweeps" or not has_their_data or bool(is_changed)


def _check(study: "Study", out: Path, facts: dict[str, Any], names: Iterable[str]) -> None:
    """Refuse to write `names` where that would do harm."""
    _check_the_folder(study, out, facts)
    ours = _replaceable(study, out)
    if (out / MANIFEST).is_file() and MANIFEST not in ours:
        raise InputError(
            f"{out / MANIFEST} is damaged or is not refuel's, so earlier results cannot be told "
            f"from other files. Empty the folder, or choose another --out."
        )
    for name in (*names, MANIFEST, _SWAPPING):
        if obstacle := _in_the_way(out, name, ours):
            raise InputError(f"{obstacle} is in the way, and is not an earlier result. {_ANOTHER}")
    for name in ours:
        if os.access(out / name, os.W_OK):
            with _in_use(out / name):  # Windows lets no one write to a workbook open in Excel.
                (out / name).open("r+b").close()


def _check_the_folder(study: "Study", out: Path, facts: dict[str, Any]) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, not a folder. {_ANOTHER}")
    if out.resolve() == study.data.resolve():
        raise InputError(f"{out} is the data folder, and results would be read as data. {_ANOTHER}")
    command = facts["command"]
    earlier = read_manifest(out / MANIFEST).get("command", command)
    if earlier != command and "sweep" in (earlier, command):
        raise InputError(f"{out} holds the results of refuel {earlier}. {_ANOTHER}")
    if would_lose_the_seasons(study, out, facts.get("stages")):
        raise InputError(
            f"{out} holds the seasons that the chapters read. Only `--stages sweeps` on the "
            f"shipped data, with no other day, setting or edit, may replace them. {_ANOTHER}"
        )


def _in_the_way(out: Path, name: str, ours: set[str]) -> Path | None:
    """What is not ours, and would be lost or written through if `name` were put in `out`."""
    file = out / name
    if file.parent != out and (file.parent.is_symlink() or file.parent.is_file()):
        return file.parent
    if os.path.lexists(file) and name not in ours:
        return file
    return None


def our_files(out: Path) -> set[str]:
    """The files in a folder that earlier runs wrote, by their own account."""
    names = {_SWAPPING}
    for record in (MANIFEST, _SWAPPING):
        if content := read_manifest(out / record):
            names |= {record, *content["files"]}
    return {name for name in names if _plain_file(out, name)}


def _replaceable(study: "Study", out: Path) -> set[str]:
    """An earlier result is not ours to replace while it is the study's flight list."""
    return {name for name in our_files(out) if not (out / name).samefile(study.data)}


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
    if PurePosixPath(name).is_absolute() or not (out / name).is_file():
        return False
    return (out / name).resolve() == out.resolve() / name


def _swap(work: Path, out: Path, ours: set[str], names: list[str]) -> None:
    """Move the old files out and the new ones in, or put everything back."""
    # The manifest goes first and comes last, so that it never vouches for a mixture.
    old = sorted(ours - {_SWAPPING}, key=lambda name: name != MANIFEST)
    moves = [(out / name, work / "old" / name) for name in old]
    moves += [(work / "new" / name, out / name) for name in (*names, MANIFEST)]
    _write_json(work / _SWAPPING, {"format": "refuel", "files": [*old, *names]})
    (work / _SWAPPING).replace(out / _SWAPPING)
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            in_out = target if source.is_relative_to(work) else source
            with _in_use(in_out):
                source.replace(target)
    except BaseException as error:
        for source, target in reversed(moves):
            if not source.exists():
                target.replace(source)
        error.add_note(_AS_THEY_WERE)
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
