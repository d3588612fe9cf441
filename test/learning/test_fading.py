"""How much the reports fade, as told from the reports alone."""

import math

import numpy as np
import pytest

from uav_dq_nav.learning.fading import Fading

COUNT = 20_000
TREND = 10 * np.sin(np.arange(COUNT) / 100)


def fading_of(levels):
    fading = Fading()
    for level in levels.tolist():
        fading.hear([0], [level])
    return fading


def fades_db(k):
    """Rician, with a mean power of 1."""
    scatter = np.random.default_rng(0).normal(size=(COUNT, 2)) @ [1, 1j] / math.sqrt(2)
    return 10 * np.log10(abs(math.sqrt(k) + scatter) ** 2 / (k + 1))


def test_rayleigh_fading_is_known_by_its_textbook_figures():
    fading = fading_of(TREND + fades_db(0))
    assert fading.bias == pytest.approx(10 * np.euler_gamma / math.log(10), abs=0.01)  # 2.51 dB
    assert math.sqrt(fading.variance) == pytest.approx(5.57, abs=0.1)
    assert fading.blurs_readings


@pytest.mark.parametrize("k", [2, 5, 30])
def test_rician_fading_gives_the_bias_of_its_own_draws(k):
    fades = fades_db(k)
    assert fading_of(TREND + fades).bias == pytest.approx(-fades.mean(), abs=0.1)


def test_a_smooth_level_is_not_fading():
    fading = fading_of(TREND)
    assert not fading.blurs_readings
    assert fading.bias == pytest.approx(0, abs=1e-3)


def test_a_modems_jitter_blurs_but_has_no_bias():
    fading = fading_of(TREND + np.random.default_rng(0).normal(0, 2, COUNT))
    assert fading.variance == pytest.approx(4, rel=0.05)
    assert fading.bias == pytest.approx(0, abs=0.1)


def test_a_step_across_a_break_in_the_reports_is_not_fading():
    fading = fading_of(np.zeros(5))
    fading.interrupt()
    for _ in range(5):
        fading.hear([0], [30.0])
    assert fading.variance == 0
