"""A checksum after the end of an HDF5 file, where other readers do not look.

It covers every byte, and is checked before HDF5 sees any. An attribute could do neither, and would
go stale in each changed copy that xarray wrote.
"""

import hashlib
from pathlib import Path

from bayesmaint.base.writing import PathLike

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LABEL = b"\nbayesmaint sha256 "
_LENGTH = len(_LABEL) + 64
# By the version of HDF5's superblock: where it states the length of the file.
_LENGTH_AT = {0: 40, 1: 44, 2: 28, 3: 28}
# The netCDF C library pads a file that it makes in memory to a multiple of this.
_PADDED_TO = 2**16


def checksum(content: bytes | memoryview) -> bytes:
    """What to append to the content."""
    return _LABEL + hashlib.sha256(content).hexdigest().encode()


def fails_checksum(path: PathLike) -> bool:
    """False also for a file that never had one."""
    content = memoryview(Path(path).read_bytes())
    return _had_checksum(content) and content[-_LENGTH:] != checksum(content[:-_LENGTH])


def _had_checksum(content: memoryview) -> bool:
    """Damage may wipe out the checksum too, but the file is then still longer than it states."""
    if content[-_LENGTH:-64] == _LABEL:
        return True
    if len(content) < _LENGTH or content[:8] != _SIGNATURE or content[8] not in _LENGTH_AT:
        return False
    start = _LENGTH_AT[content[8]]
    excess = len(content) - int.from_bytes(content[start : start + 8], "little")
    return excess == _LENGTH or (excess > 0 and len(content) % _PADDED_TO != 0)
