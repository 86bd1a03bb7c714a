"""Each customer class's hourly load, from the source and the totals that the parameters give."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gridgames.errors import InputError
from gridgames.games.hardening.parameters import HardeningParameters
from gridgames.games.hardening.stylized import stylized_loads
from gridgames.games.inputs import read_loads

CLASSES = ("residential", "commercial")


def class_loads(parameters: HardeningParameters) -> dict[str, NDArray[np.float64]]:
    """One customer's kW in each hour of the year, by class."""
    source = parameters.load_file
    if source is None:
        table = stylized_loads()
    else:  # as text, since one "path" may list a file for each class
        table = read_loads(source if isinstance(source, dict) else str(source), CLASSES)
    loads = {
        name: _rescaled(name, np.array(table[name], dtype=float), parameters) for name in CLASSES
    }
    if not any(np.delete(load, parameters.outage_hours).any() for load in loads.values()):
        raise InputError("there is no load outside the outage, so no price can recover the costs")
    return loads


def _rescaled(
    name: str, load: NDArray[np.float64], parameters: HardeningParameters
) -> NDArray[np.float64]:
    """Scale the year to its mean, then the outage to its total while keeping that mean."""
    mean = getattr(parameters, f"{name}_mean_load")
    in_outage = getattr(parameters, f"{name}_outage_load")
    if mean is not None:
        load = _with_total(load, mean * load.size, f"{name}_mean_load")
    if in_outage is not None:
        key, rest = f"{name}_outage_load", load.sum() - in_outage
        if rest < 0:
            raise InputError(f"{key} is more than the whole year's {load.sum():,.0f} kWh")
        outage = np.isin(np.arange(load.size), parameters.outage_hours)
        load[outage] = _with_total(load[outage], in_outage, key)
        load[~outage] = _with_total(load[~outage], rest, key)
    return load


def _with_total(load: NDArray[np.float64], total: float, key: str) -> NDArray[np.float64]:
    if load.any():
        return load * (total / load.sum())
    if total > 0:
        raise InputError(f"{key} cannot rescale loads that are all zero")
    return load
