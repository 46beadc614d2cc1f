"""The columns of two formulas: one for the life, and one for its shape."""

from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.records.design import Design


class ShapedDesign(Design):
    """`names` and `matrix` are the life's. A row to predict for has the shape's columns too."""

    def __init__(self, life: Design, shape: Design) -> None:
        self.life, self.shape = life, shape
        data = life.data.assign(**{name: shape.data[name].to_numpy() for name in shape.data})
        super().__init__(
            life.formula, data, life.levels | shape.levels, {}, life.names, life.matrix
        )

    @property
    def row_names(self) -> list[str]:
        return self.life.names + self.shape.names

    @cached_property
    def row_matrix(self) -> Array:
        return np.hstack([self.life.matrix, self.shape.matrix])

    def rows(self, values: pd.DataFrame) -> Array:
        return np.hstack([one.rows(values[one.data.columns]) for one in (self.life, self.shape)])

    def take(self, rows: Array) -> Self:
        return type(self)(self.life.take(rows), self.shape.take(rows))

    @property
    def terms(self) -> dict[tuple[str, ...], list[int]]:
        return self.life.terms

    def columns_of(self, variable: str) -> list[int]:
        later = [len(self.names) + column for column in self.shape.columns_of(variable)]
        return self.life.columns_of(variable) + later

    def doubts(self) -> list[Doubt]:
        return list(dict.fromkeys(self.life.doubts() + self.shape.doubts()))
