"""A linear program that HiGHS re-solves from its last basis as costs and limits change."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from gridgames.equilibria.solvers.highs import new_solver


class WarmLP:
    """Minimize `costs @ y` with `matrix @ y <= limits` (`==` where `equal`), within bounds."""

    def __init__(self, matrix: sparse.csr_array, equal: Any, lower: Any, upper: Any) -> None:
        self._equal, self._upper, self._filled = equal, upper, bool(matrix.nnz)
        height, width = matrix.shape
        self._rows = np.arange(height, dtype=np.int32)
        self._columns = np.arange(width, dtype=np.int32)
        self._highs = new_solver()
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("solver", "simplex")
        self._highs.addVars(width, lower, upper)
        free = np.full(height, np.inf)
        starts, indices = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self._highs.addRows(height, -free, free, matrix.nnz, starts, indices, matrix.data)

    def basis(self, costs: Any, limits: Any) -> tuple[Any, Any] | None:
        """Which columns and rows are basic, and which columns are at their upper bound.

        None if there is no optimum.
        """
        highs = self._highs
        highs.changeColsCost(len(self._columns), self._columns, costs)
        lower = np.where(self._equal, limits, -np.inf)
        highs.changeRowsBounds(len(self._rows), self._rows, lower, limits)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        width = len(self._columns)
        basic = np.zeros(width + len(self._rows), dtype=bool)
        if self._filled:
            places = highs.getBasicVariables()[1]  # row `k` stands as `-1 - k`
            basic[np.where(places < 0, width - 1 - places, places)] = True
        else:  # HiGHS factors no basis of an empty matrix
            basic[width:] = True
        return basic, ~basic[:width] & (np.array(highs.getSolution().col_value) >= self._upper)
