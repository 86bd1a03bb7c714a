"""The matrix of a quadratic form, and whether it is convex."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridgames.equilibria.algebra.poly import Poly


def hessian(poly: Poly, position: dict[int, int]) -> sparse.csc_array:
    """The symmetric matrix H of the terms x'Hx/2, for a polynomial of degree at most 2."""
    entries = [(*key, c) for key, c in poly.terms.items() if len(key) == 2]
    rows = [position[entry[0]] for entry in entries]  # type: ignore[index]
    columns = [position[entry[1]] for entry in entries]  # type: ignore[index]
    values = [entry[2] for entry in entries]
    half = sparse.coo_array((values, (rows, columns)), shape=(len(position),) * 2, dtype=float)
    return sparse.csc_array(half + half.T)


def is_convex_quadratic(poly: Poly) -> bool:
    """Whether the degree is at most 2 and the matrix positive semidefinite."""
    degree = poly.degree()
    if degree != 2:
        return degree < 2
    squared = {key[0] for key in poly.terms if len(key) == 2 and key[0] == key[1]}
    if not all(squared.issuperset(key) for key in poly.terms if len(key) == 2):
        return False
    matrix = hessian(poly, {index: k for k, index in enumerate(sorted(poly.variables))})
    diagonal = matrix.diagonal()
    if (diagonal < 0).any():
        return False
    _, labels = connected_components(matrix, directed=False)
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        # With a unit diagonal, a small negative eigenvalue cannot hide behind a large one.
        weights = diagonal[members] ** -0.5
        block = matrix[members][:, members].toarray() * np.outer(weights, weights)
        if np.linalg.eigvalsh(block)[0] < -1e-12 * len(members):
            return False
    return True
