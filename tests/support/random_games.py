"""Random small linear and quadratic games, and their answers by enumerating active sets."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from support.small_games import game_of


@dataclass
class RandomGame:
    """Over z = (x, y): the leader minimizes `goal @ z` with `upper @ (z, -1) <= 0`.

    The follower minimizes `cost @ y + curve @ y**2 / 2 + y @ cross @ x` with
    `lower @ (z, -1) <= 0`.
    """

    nx: int
    bounds: list
    goal: np.ndarray
    upper: np.ndarray
    lower: np.ndarray
    cost: np.ndarray
    curve: np.ndarray
    cross: np.ndarray

    @classmethod
    def draw(cls, seed):
        rng = np.random.default_rng(seed)
        nx, ny = rng.integers(1, 3, 2).tolist()
        n = nx + ny

        def rows(count):
            return np.hstack([rng.integers(-4, 5, (count, n)), rng.integers(-2, 12, (count, 1))])

        def bound():
            return (
                0 if rng.random() < 0.9 else None,
                int(rng.integers(1, 9)) if rng.random() < 0.75 else None,
            )

        return cls(
            nx,
            [bound() for _ in range(n)],
            rng.integers(-5, 6, n),
            rows(rng.integers(0, 2)),
            rows(rng.integers(1, 4)),
            rng.integers(-3, 4, ny),
            rng.integers(0, 3, ny) * (rng.random() < 0.3),
            rng.integers(-2, 3, (ny, nx)) * (rng.random() < 0.4),
        )

    def game(self, rng=None):
        """With `rng`, every objective and row is scaled by its own factor from 1e-4 to 1e6."""
        names = [f"z{k}" for k in range(len(self.goal))]
        bounds = list(zip(names, self.bounds, strict=True))
        scales = np.ones(9) if rng is None else 10 ** rng.uniform(-4, 6, 9)
        self.goal_scale = scales[0]

        def dot(weights, v, which=names):
            return sum(float(w) * getattr(v, name) for w, name in zip(weights, which, strict=True))

        def rows(matrix, factors):
            scaled = [row * factor for row, factor in zip(matrix, factors, strict=False)]
            return lambda v: [dot(row[:-1], v) <= float(row[-1]) for row in scaled]

        def follower_cost(v):
            return float(scales[1]) * sum(
                getattr(v, name)
                * (float(c) + float(q) / 2 * getattr(v, name) + dot(row, v, names[: self.nx]))
                for name, c, q, row in zip(
                    names[self.nx :], self.cost, self.curve, self.cross, strict=True
                )
            )

        return game_of(
            (
                dict(bounds[: self.nx]),
                lambda v: dot(self.goal * scales[0], v),
                rows(self.upper, scales[2:4]),
            ),
            (dict(bounds[self.nx :]), follower_cost, rows(self.lower, scales[4:])),
        )

    def enumerated(self):
        """The status and the leader's cost, from one linear program for each active set."""
        n, nx = len(self.goal), self.nx
        rows = list(self.lower)
        for k in range(nx, n):
            for sign, bound in zip((-1, 1), self.bounds[k], strict=True):
                if bound is not None:
                    rows.append(np.append(sign * np.eye(n)[k], sign * bound))
        rows, best = np.array(rows, dtype=float), np.inf
        every = np.vstack([rows, self.upper])
        for size in range(n - nx + 1):  # some optimal multiplier has at most this many nonzeros
            for active in itertools.combinations(range(len(rows)), size):
                binding = rows[list(active)]
                stationarity = np.hstack([self.cross, np.diag(self.curve), binding[:, nx:n].T])
                arguments = {
                    "A_ub": np.hstack([every[:, :n], np.zeros((len(every), size))]),
                    "b_ub": every[:, n],
                    "A_eq": np.vstack(
                        [stationarity, np.hstack([binding[:, :n], np.zeros((size, size))])]
                    ),
                    "b_eq": np.append(-self.cost, binding[:, n]),
                    "bounds": self.bounds + [(0, None)] * size,
                }
                if linprog(np.zeros(n + size), **arguments).status != 0:
                    continue
                found = linprog(np.append(self.goal, np.zeros(size)), **arguments)
                if found.status != 0:
                    return "unbounded", np.nan
                best = min(best, found.fun)
        return ("optimal", best) if best < np.inf else ("infeasible", np.nan)
