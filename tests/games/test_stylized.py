"""The built-in load year."""

import numpy as np
import pytest

from gridgames.games.hardening.stylized import stylized_loads


@pytest.mark.parametrize(
    ("name", "mean_kw", "outage_kwh"), [("residential", 1.69, 160.12), ("commercial", 8.76, 964.2)]
)
def test_it_has_the_published_totals_and_peaks_in_the_outage(name, mean_kw, outage_kwh):
    load = stylized_loads()[name]
    assert load.shape == (8760,)
    assert load.mean() == pytest.approx(mean_kw, rel=1e-12)
    assert load[5112:5184].sum() == pytest.approx(outage_kwh, rel=1e-12)
    assert set(np.argsort(load.reshape(365, 24).sum(axis=1))[-3:]) == {213, 214, 215}
    assert 0.4 * mean_kw < load.min() < load.max() < 3 * mean_kw


def test_homes_peak_in_the_evening_and_offices_rest_on_sunday():
    home, office = (load.reshape(365, 24) for load in stylized_loads().values())
    assert home.mean(axis=0).argmax() in (18, 19, 20)
    assert office[0::7, 14].mean() < 0.5 * office[3::7, 14].mean()
