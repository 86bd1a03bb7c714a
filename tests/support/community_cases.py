"""Small seeded cases of the community game."""

import json

import numpy as np

import gridgames as gg


def small_case(seed, hours=3, names=("a", "b")):
    """Communities in a chain behind one market line, which fails."""
    rng = np.random.default_rng(seed)
    sun = rng.choice([0.2, 0.5, 0.8, 1.0], hours).tolist()
    nodes = ["market", *names]
    return {
        "load": {name: rng.uniform(40, 100, hours).round(1).tolist() for name in names},
        "price": {name: rng.uniform(20, 100, hours).round(1).tolist() for name in names},
        "solar": dict.fromkeys(names, sun),
        "annuity_days": 12000,
        "voll_factor": 10,
        "cost_pv": 1.2,
        "cost_batt": 1.6,
        "batt_hours": 2,
        "eta_ch": 0.95,
        "eta_dis": 0.95,
        "cycles": 1,
        "budget": 500,
        "lines": {name: {"from": nodes[k], "to": name, "cap": 300} for k, name in enumerate(names)},
        "scenarios": {
            "cut": {"failed": [names[0]], "start": 1, "duration": 2, "probability": 0.02},
            "late": {"failed": [names[-1]], "start": 2, "duration": 1, "probability": 0.01},
        },
        "incentives": {"none": {}, "some": {"pv": 0.2, "batt": 0.4, "reserve": 0.3}},
    }


def game_from(folder, case, **parameters):
    path = folder / "case.json"
    path.write_text(json.dumps(case))
    return gg.load_game("community", data_file=path, **parameters)
