"""Puts a set of files into a results folder: all of them or none, and one run at a time.

Files are written to a staging folder first. One rename commits them, and whoever next uses the
folder finishes a move that was cut short. A manifest tells our files from the user's.
"""

import errno
import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout

from georisk._errors import RunError, StudyError, warn

RESULTS_FILE = "results.nc"
SAMPLES_STORE = "samples.zarr"
PRIVATE = ".georisk"
_MANIFEST = "manifest.json"


class ResultsFolder:
    """Get one from `claimed`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.private = path / PRIVATE
        self._staging, self._ready = self.private / "staging", self.private / "ready"

    @contextmanager
    def writing(self, keep_others: bool = False) -> Iterator[Path]:
        """A folder to write in. On success its files replace the earlier results, or join them."""
        shutil.rmtree(self._staging, ignore_errors=True)
        try:
            self._staging.mkdir()
            yield self._staging
            manifest = _read_manifest(self.private) if keep_others else {}
            for file in sorted(p for p in self._staging.rglob("*") if p.is_file()):
                name = file.relative_to(self._staging).as_posix()
                self._check_room(name)
                manifest[name] = _signature(name, file)
                _flush(file)
            (self._staging / _MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")
            _flush(self._staging / _MANIFEST)
            self._staging.replace(self._ready)
            self.finish_move()
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            state = "Earlier results are unchanged."
            if self._ready.exists():
                state = "Close whatever has it open; the next use of the folder finishes the move."
            raise RunError(
                f"{error.filename or self.path}: the results could not be written: "
                f"{os.strerror(error.errno) if error.errno else error}. "
                f"{'Free some space, or choose another folder. ' * full}{state}"
            ) from None
        finally:
            shutil.rmtree(self._staging, ignore_errors=True)

    def finish_move(self) -> None:
        if not self._ready.exists():
            return
        if (self._ready / _MANIFEST).exists():
            old, new = _read_manifest(self.private), _read_manifest(self._ready)
            # results.nc goes first and returns last: while it is there, the folder is whole.
            arriving = [name for name in new if (self._ready / name).is_file()]
            for name in sorted({*arriving, *(old.keys() - new.keys())}, key=RESULTS_FILE.__ne__):
                self._clear(name, old.get(name), needed=name in new)
            for name in sorted(arriving, key=RESULTS_FILE.__eq__):
                (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                (self._ready / name).replace(self.path / name)
            (self._ready / _MANIFEST).replace(self.private / _MANIFEST)
        shutil.rmtree(self._ready)

    def _check_room(self, name: str) -> None:
        for parent in PurePosixPath(name).parents:
            if (self.path / parent).is_file():
                raise StudyError(f"{self.path / parent}: a folder must go here. Move this file.")

    def _clear(self, name: str, signature: str | None, needed: bool) -> None:
        file = self.path / name
        if not os.path.lexists(file):
            return
        if file.is_file() and signature == _signature(name, file):
            file.unlink()
            with suppress(OSError):
                for parent in PurePosixPath(name).parents[:-1]:
                    (self.path / parent).rmdir()
        elif needed or signature is not None:
            names = (file.with_stem(f"{file.stem}.kept{n or ''}") for n in range(10_000))
            aside = next(path for path in names if not os.path.lexists(path))
            file.rename(aside)
            warn(f"{file} was not as georisk wrote it, so it was kept as {aside.name}.")


@contextmanager
def claimed(path: Path, wait: float = 0) -> Iterator[ResultsFolder]:
    """The folder, made if need be, for this process alone. The lock dies with the process."""
    folder = ResultsFolder(path)
    lock = FileLock(folder.private / "lock", timeout=wait)
    try:
        folder.private.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise StudyError(
            f"{path}: another run is using this folder. Wait, or choose another."
        ) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise StudyError(
            f"{path}: results cannot go here: {reason}. Choose another folder."
        ) from None
    try:
        folder.finish_move()
        yield folder
    finally:
        lock.release()


def settle(path: Path) -> None:
    """Finish a move that was cut short, or wait for one that is under way."""
    if (path / PRIVATE / "ready").exists():
        with claimed(path, wait=30):
            pass


def _read_manifest(folder: Path) -> dict[str, str]:
    try:
        listed = dict(json.loads((folder / _MANIFEST).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}  # then every file counts as the user's, and is kept
    return {name: signature for name, signature in listed.items() if _is_inside(name)}


def _is_inside(name: object) -> bool:
    return isinstance(name, str) and not Path(name).anchor and ".." not in Path(name).parts


def _signature(name: str, file: Path) -> str:
    if name.startswith(SAMPLES_STORE):  # too large to read again
        return f"{file.stat().st_size} bytes"
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _flush(file: Path) -> None:
    """Some file systems report a full disk only now."""
    with file.open("rb+") as stream:
        os.fsync(stream.fileno())
