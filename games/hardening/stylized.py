"""A stylized load year for a hot, humid town, built from formulas. It is not measured data.

Each class's load is a base that follows its occupants, plus cooling and heating that follow a
made-up temperature. The sizes of the base and of the cooling are the two unknowns that make the
mean load and the energy of August 2 to 4 equal the figures published for Houston.
"""

from __future__ import annotations

import numpy as np

_HOURS = np.arange(8760)
_OUTAGE = slice(5112, 5184)
_CLOCK = _HOURS % 24 + 0.5
_DAYS = (_HOURS + 0.5) / 24
_HEAT_WAVE_DAY = 214.5  # noon on August 3


def stylized_loads() -> dict[str, np.ndarray]:
    """One customer's kW in each of 8760 hours, for `residential` and `commercial`."""
    celsius = _temperature()
    return {"residential": _home(celsius), "commercial": _office(celsius)}


def _temperature() -> np.ndarray:
    """Outdoor °C: season, day and night, passing fronts (strongest in winter), one heat wave."""
    summer = np.cos(2 * np.pi * (_DAYS - 205) / 365)
    afternoon = np.cos(2 * np.pi * (_CLOCK - 15.5) / 24)
    fronts = np.sin(2 * np.pi * _DAYS / 9.7) + 0.7 * np.sin(2 * np.pi * _DAYS / 4.3 + 1)
    heat_wave = np.exp(-(((_DAYS - _HEAT_WAVE_DAY) / 2) ** 4))
    return 20.5 + 8 * summer + 4.5 * afternoon + (1.8 - 1.4 * summer) * fronts + 2 * heat_wave


def _home(celsius: np.ndarray) -> np.ndarray:
    base = 0.55 + 0.35 * _around(7.5, 1.3) + 0.2 * _around(13, 3) + 0.9 * _around(20, 2.3)
    heating = 0.17 * _above(12 - celsius)
    cooling = _above(np.roll(celsius, 1) - 22)  # the walls delay the heat by an hour
    return _scaled(base, cooling, heating, mean_kw=1.69, outage_kwh=160.12)


def _office(celsius: np.ndarray) -> np.ndarray:
    weekday = _HOURS // 24 % 7  # the year starts on a Sunday, so the outage is Wednesday to Friday
    occupied = np.select(
        [weekday == 0, weekday == 6], [0, 0.45 * _between(8, 15)], _between(7.5, 18.5)
    )
    base = 0.55 + occupied * (1 - 0.1 * _around(12.5, 0.8))
    heating = (0.02 + 0.06 * occupied) * _above(12 - celsius)
    cooling = (0.55 + occupied) * _above(celsius - 17)
    return _scaled(base, cooling, heating, mean_kw=8.76, outage_kwh=964.2)


def _scaled(
    base: np.ndarray, cooling: np.ndarray, heating: np.ndarray, mean_kw: float, outage_kwh: float
) -> np.ndarray:
    shapes = np.column_stack([base, cooling])
    sizes = np.linalg.solve(
        [shapes.mean(axis=0), shapes[_OUTAGE].sum(axis=0)],
        [mean_kw - heating.mean(), outage_kwh - heating[_OUTAGE].sum()],
    )
    return shapes @ sizes + heating


def _around(hour: float, width: float) -> np.ndarray:
    """A bell around a time of day."""
    return np.exp(-0.5 * (((_CLOCK - hour + 12) % 24 - 12) / width) ** 2)


def _between(opening: float, closing: float) -> np.ndarray:
    """Near 1 between two times of day and near 0 outside them."""
    return (np.tanh(_CLOCK - opening) - np.tanh(_CLOCK - closing)) / 2


def _above(degrees: np.ndarray) -> np.ndarray:
    """The positive part, with its corner rounded."""
    return np.logaddexp(0, degrees)
