"""Rows that a binary switches off, restated with no larger a big-M than their bounds need."""

from __future__ import annotations

import math
from collections.abc import Mapping

from gridgames.equilibria.algebra.intervals import interval
from gridgames.equilibria.algebra.poly import Poly
from gridgames.equilibria.algebra.program import Column, Program, Row

_HUGE = 1e4  # times what the rest of the row can reach


def with_small_ms(program: Program) -> Program:
    """The same feasible points. Under a huge big-M, solvers lose some and invent others."""
    columns = program.columns
    binaries = {i for i, c in columns.items() if c.integer and (c.lower, c.upper) == (0, 1)}
    if not binaries:
        return program
    return program.copy(rows=[_shrunk(row, binaries, columns) for row in program.rows])


def _shrunk(row: Row, binaries: set[int], columns: Mapping[int, Column]) -> Row:
    body = row.body
    if row.equality or body.degree() != 1 or not (switches := body.variables & binaries):
        return row
    switch = max(sorted(switches), key=lambda index: abs(body.terms[(index,)]))
    big = body.terms[(switch,)]
    rest = Poly({key: c for key, c in body.terms.items() if key not in ((), (switch,))})
    # With the switch at its strict value, the row is `rest + constant <= 0`.
    constant = body.constant + max(big, 0.0)
    need = interval(rest, columns)[1] + constant
    if not 0 < _HUGE * need < abs(big) < math.inf:
        return row
    off = Poly.variable(switch) if big < 0 else 1 - Poly.variable(switch)
    return row._replace(body=rest + constant - off * (2 * need))
