"""Lives as the kernel reads them."""

from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import safe_log
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.lives.steps import Steps


def life_rows(
    lives: Lifetimes, matrix: Array, steps: Steps | None, is_shared: Array | None = None
) -> tuple[dict[str, Any], Array]:
    """The arrays of `LifeData`, and each row's three ages.

    Equal rows merge, but steps and shared failures keep an order.
    """
    none = np.zeros(len(lives), bool)
    is_shared = none if is_shared is None else is_shared
    ages = np.array([lives.entry, lives.lower, np.where(is_shared, lives.lower, lives.upper)])
    place, continues = np.cumsum(is_shared) * is_shared, none
    if steps is not None:
        place, continues, ages = np.argsort(steps.order), steps.previous >= 0, ages - steps.since
    keys = pd.DataFrame(np.column_stack([place, continues, is_shared, *ages, matrix]))
    counts = pd.Series(lives.count).groupby([keys[one] for one in keys]).sum()
    merged = counts.index.to_frame().to_numpy(float)
    logs = np.array(safe_log(np.maximum(merged[:, 3:6].T, 0)), order="C")
    return {
        **dict(zip(("log_entry", "log_lower", "log_upper"), logs, strict=True)),
        "units": np.array(counts, float),
        "matrix": np.array(merged[:, 6:], order="C"),
        "continues": merged[:, 1] > 0,
        "is_shared": merged[:, 2] > 0,
        "log_rivals": np.full(len(merged), -np.inf),
        "log_slopes": np.zeros(len(merged)),
    }, np.array(merged[:, 3:6], order="C")
