"""A folder of finished work, each piece named by a hash of everything that it depends on."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.writing import PathLike, write_whole
from bayesmaint.fits.storage import file_content, load
from bayesmaint.models.base import Model
from bayesmaint.priors.prior import Prior
from bayesmaint.version import __version__


def digest(*parts: Any) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, Model):
            return value.fingerprint()
        return value.to_dict() if isinstance(value, Prior) else np.asarray(value).tolist()

    return hashlib.sha256(json.dumps(parts, default=plain).encode()).hexdigest()[:24]


class Checkpoint:
    """With no folder, it keeps nothing. A damaged piece counts as missing."""

    def __init__(self, folder: PathLike | None) -> None:
        self._folder = None if folder is None else Path(folder)
        self._failure, self._has_warned = "", False

    def _path(self, key: str, suffix: str) -> Path | None:
        return self._folder and self._folder / f"{digest(key, __version__)}{suffix}"

    def get(self, key: str) -> Any:
        if path := self._path(key, ".json"):
            with suppress(OSError, ValueError, KeyError, TypeError):
                stored = json.loads(path.read_bytes())
                if stored["checksum"] == digest(key, stored["value"]):
                    return stored["value"]
        return None

    def put(self, key: str, value: Any) -> None:
        if path := self._path(key, ".json"):
            stored = {"checksum": digest(key, value), "value": value}
            self._write(path, json.dumps(stored).encode())

    def fit(self, model: Model[Any], **options: Any) -> xr.DataTree:
        if self._folder is None:
            return model.fit(**options)
        path = self._path(digest(model, options["draws"], options["random_seed"]), ".nc")
        if path:
            with suppress(DataError, OSError):
                return load(path)
        idata = model.fit(**options)
        if path:
            self._write(path, file_content(idata))
        return idata

    def _write(self, path: Path, content: bytes) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, content, rescue=False)
        except OSError as error:
            self._failure = str(error)

    def warn_if_unwritten(self) -> None:
        """Once only. Call it while no task runs, since one on a thread may be ignoring warnings."""
        if self._failure and not self._has_warned:
            self._has_warned = True
            warn(
                f"The checkpoint in {str(self._folder)!r} cannot be written, so a second run would "
                f"repeat some of the work. The plans are not affected. The cause: {self._failure}"
            )
