"""The groups of a pooled model, such as a plant's part types."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from bayesmaint.base.arrays import Array, storable
from bayesmaint.base.errors import DataError
from bayesmaint.records.base import Records
from bayesmaint.records.design import Design


@dataclass(frozen=True)
class Groups:
    column: str
    names: Array
    codes: pd.Series  # by the table's index, so that they hold for any of its rows

    @classmethod
    def read(cls, records: Records, design: Design, column: str) -> Self:
        labels = records.source.labels(column)
        if any(records.source.find(one) == labels.name for one in design.data):
            raise DataError(f"{column!r} is the group, so leave it out of the covariates.")
        if labels.name != records.part_column:  # a log has its own word on its parts' names
            design.check_spelling(records.source, labels)
        codes, names = pd.factorize(storable(labels.to_numpy()), sort=True)
        return cls(str(column), storable(names), pd.Series(codes, labels.index))

    def of_rows(self, records: Records) -> Array:
        return self.codes.loc[records.source.frame.index].to_numpy()
