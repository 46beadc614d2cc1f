"""Files that are written whole or not at all."""

import os
import secrets
import stat
from contextlib import suppress
from itertools import count
from pathlib import Path

type PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Only a real write tells, since permissions are not all that can forbid one."""
    if _is_stream(path):
        return
    target = Path(path).resolve()
    if target.is_dir() or not target.parent.is_dir():
        raise OSError(f"{str(path)!r} must name a file in a folder that exists")
    try:
        trial = _beside(target)
        trial.touch(exist_ok=False)
        trial.unlink()
    except OSError as error:
        raise write_error(path, error) from None
    if target.exists():
        _check_replaceable(path, target)


def _check_replaceable(path: PathLike, target: Path) -> None:
    """Neither trial changes the file, and Windows refuses them while Excel has it open."""
    try:
        # Elsewhere than on Windows, a read-only file can still be replaced.
        if os.name == "nt" or os.access(target, os.W_OK):
            target.open("r+b").close()
        target.replace(target)
    except OSError as error:
        advice = "If another program has it open, close it there. Or choose another name."
        raise _reworded(error, f"{str(path)!r} cannot be replaced", advice) from None


def write_whole(path: PathLike, content: bytes, *, rescue: bool = True) -> None:
    """Any earlier file stays until the new one is complete, and passes its permissions on.

    The content comes ready-made, since libraries cope badly with a write that fails: HDF5 ends
    the process. With `rescue`, it is kept under another name if `path` cannot be replaced.
    """
    if _is_stream(path):
        _write_to_stream(path, content)
        return
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist.")
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder.")
    temporary = _beside(target)
    try:
        try:
            _fill(temporary, content, target)
        except OSError as error:
            raise write_error(path, error) from None
        try:
            temporary.replace(target)
        except OSError as error:
            kept = _keep_beside(temporary, target) if rescue else None
            advice = f"The result is in {str(kept)!r} instead." if kept else ""
            raise _reworded(error, f"{str(path)!r} cannot be replaced", advice) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_error(path: PathLike, error: OSError) -> OSError:
    """The error with the user's name for the file, in place of a temporary one."""
    return _reworded(error, f"{str(path)!r} cannot be written")


def _reworded(error: OSError, problem: str, advice: str = "") -> OSError:
    reworded = type(error)(f"{problem}: {error.strerror or error}. {advice}".strip())
    reworded.errno = error.errno
    return reworded


def _is_stream(path: PathLike) -> bool:
    """A pipe or a device, which no file may take the place of."""
    return Path(path).is_fifo() or Path(path).is_char_device()


def _write_to_stream(path: PathLike, content: bytes) -> None:
    try:
        Path(path).write_bytes(content)
    except OSError as error:
        raise write_error(path, error) from None


def _beside(target: Path) -> Path:
    # The target's name may already be as long as a name can be.
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")


def _fill(temporary: Path, content: bytes, target: Path) -> None:
    with temporary.open("xb") as file:
        # First, so that private content is never open to others.
        _copy_permissions(target, temporary)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _copy_permissions(earlier: Path, new: Path) -> None:
    if not earlier.exists():
        return
    status = earlier.stat()
    # Only an administrator can give a file away, and some file systems have no permissions.
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)
    with suppress(OSError):
        new.chmod(stat.S_IMODE(status.st_mode))


def _keep_beside(temporary: Path, target: Path) -> Path | None:
    names = (target.with_stem(f"{target.stem}-new-{number}") for number in count(1))
    try:
        return temporary.rename(next(name for name in names if not os.path.lexists(name)))
    except OSError:
        return None
