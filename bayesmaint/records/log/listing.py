"""Every order of a log, with what became of it."""

import numpy as np
import pandas as pd

from bayesmaint.records.log.events import BAD_ROW, MERGED, NOT_CHOSEN, OUTCOMES
from bayesmaint.records.log.history import History
from bayesmaint.records.log.sides import SIDE_NAMES


def every_order(history: History) -> pd.DataFrame:
    """One row for each, in the table's order. Its last column is the `outcome`."""
    table, orders = history.table, history.orders
    own: dict[str, object] = {}
    if history.positions.side is not None:
        sides = history.positions.side[history.position]
        own["side"] = np.where(history.position >= 0, SIDE_NAMES[sides], "")
    if orders.replaced is not None:
        own["replaced"] = pd.array(orders.replaced, "boolean" if table.left_out else bool)
    renamed = {name: f"given {name}" for name in (*own, "outcome")}
    frame = table.frame.rename(columns=renamed).assign(**own, outcome=history.outcomes)
    positions = table.positions
    if orders.count < len(table):
        frame, positions = _joined(frame, history), np.unique(positions)
    if table.left_out:
        if (part := history.names["part"]) is not None and f"given {part}" in frame:
            renamed[part] = f"given {part}"
        gone = [
            one.rows.rename(columns=renamed).assign(outcome=BAD_ROW if one.is_bad else NOT_CHOSEN)
            for one in table.left_out
        ]
        positions = np.concatenate([positions, *(one.positions for one in table.left_out)])
        frame = pd.concat([frame, *gone])[frame.columns].iloc[np.argsort(positions)]
    return frame.assign(outcome=pd.Categorical.from_codes(frame["outcome"], pd.Index(OUTCOMES)))


def _joined(frame: pd.DataFrame, history: History) -> pd.DataFrame:
    """An order's rows as one, with the parts that it renewed, or else those that it names."""
    order, outcomes = history.table.positions, history.outcomes
    best = pd.Series(outcomes).groupby(order).transform("min").to_numpy()
    is_shown = (outcomes <= MERGED) | (outcomes == best)
    joined = frame[~pd.Index(order).duplicated()].assign(
        outcome=best[~pd.Index(order).duplicated()]
    )
    is_several = pd.Index(order).duplicated(keep=False)
    for name in (history.names["part"], *(["side"] if history.positions.side is not None else [])):
        rows = is_shown & is_several
        texts = pd.Series(frame[name].astype(object).to_numpy()[rows]).groupby(order[rows])
        texts = texts.agg(lambda one: ", ".join(filter(None, dict.fromkeys(one))))
        values = joined[name].astype(object).to_numpy().copy()
        values[np.searchsorted(np.unique(order), texts.index)] = texts.to_numpy()
        joined[name] = values
    return joined
