"""Algorithm 1 against numbers worked out by hand from the paper's formulas."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.memory_file import load_memory, save_memory
from uav_dq_nav.errors import InputError
from uav_dq_nav.learning.paper_baseline.algorithm1 import (
    Algorithm1,
    Rules,
    Situation,
    best_action,
    choose_action,
    q,
    rand,
    reward,
    update,
)
from uav_dq_nav.learning.paper_baseline.features import empty_phi, make_features, set_phi
from uav_dq_nav.learning.paper_baseline.weights import MAX_TASKS
from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.scenario.loader import load_scenario, scenario_from_parameters
from uav_dq_nav.simulation.flight import Simulation

RULES = Rules(alpha=0.1, gamma=0.9, lambda_=20.0, penalty=7.0, dt=0.5, t1=math.inf, t2=math.inf)
SMALL = {
    "area": [0, 0, 100, 200],
    "mission.start": [10, 10],
    "mission.goal": [90, 190],
    "link.min_sinr_db": 0,
    "link.max_outage": 5,
    "no_fly.u": [40, 40, 70, 40, 70, 80, 69, 80, 69, 41, 41, 41, 41, 80, 40, 80],  # thin, concave
    "learner.kind": "fsr",
    "learner.nx": 4,
    "learner.ny": 5,
    "learner.epsilon": 0,
}


def settings_with(**learner):
    changes = {name if "." in name else f"learner.{name}": v for name, v in learner.items()}
    return scenario_from_parameters(SMALL | changes).settings


def dense_phi(settings, x, y):
    features = make_features(settings)
    phi, dense = empty_phi(features), np.zeros(features.size)
    set_phi(phi, features, x, y)
    np.add.at(dense, phi[0], phi[1])
    return dense


def sparse(*pairs):
    index, value = zip(*pairs, strict=True)
    return np.array(index, np.uint32), np.array(value, float)


def dice(seed):
    return np.array([seed], np.uint64)


def dice_that_pick(estimate):
    return dice(next(seed for seed in range(99) if int(2 * rand(dice(seed))) == estimate))


def at(x, y, level=10.0):
    return Situation(np.array([x, y], float), level, 0.0, 0.0)


def learner_for(settings, memory=None):
    learner = Algorithm1(settings, np.random.default_rng(0), memory or Memory(settings))
    learner.begin(np.array(settings.mission.start))
    return learner


def test_fsr_marks_one_column_and_one_row():
    assert dense_phi(settings_with(), 25.0, 199.0).tolist() == [0, 1, 0, 0, 0, 0, 0, 0, 1]
    assert dense_phi(settings_with(), 100.0, -3.0).tolist() == [0, 0, 0, 1, 1, 0, 0, 0, 0]


def test_tabular_marks_one_cell():
    assert np.flatnonzero(dense_phi(settings_with(kind="tabular"), 60.0, 130.0)).tolist() == [13]


@given(st.floats(0, 100), st.floats(0, 200), st.integers(1, 60), st.floats(0.1, 3))
def test_rbf_is_the_printed_formula(x, y, nx, width):
    settings = settings_with(kind="rbf", nx=nx, ny=30, kernel_width=width)
    printed = [
        math.exp(-((value - (k - 1) / n * side) ** 2) / (2 * (width * side / n) ** 2))
        for value, n, side in ((x, nx, 100), (y, 30, 200))
        for k in range(1, n + 1)
    ]
    assert dense_phi(settings, x, y) == pytest.approx(printed, abs=2e-8)


@pytest.mark.parametrize(
    ("t1", "t2", "in_outage", "steps_in_outage", "refused", "expected"),
    [
        (15, math.inf, False, 99, False, -1),
        (15, math.inf, True, 1, False, -21),
        (15, math.inf, True, 1, True, -28),
        (math.inf, 15, False, 29, False, -1),
        (math.inf, 15, True, 29, False, -2),
        (math.inf, 15, True, 30, False, -21),
        (math.inf, 15, False, 30, False, -21),  # as printed: in coverage too, once T2 is spent
        (math.inf, 0, False, 3, False, -1),
        (math.inf, 0, True, 3, False, -21),
        (8, 15, True, 1, False, -21),
        (8, 15, False, 29, False, -1),
        (8, 15, False, 30, False, -21),
        (math.inf, math.inf, True, 99, True, -8),
    ],
)
def test_reward(t1, t2, in_outage, steps_in_outage, refused, expected):
    rules = RULES._replace(t1=float(t1), t2=float(t2))
    assert reward(rules, in_outage, steps_in_outage, refused) == pytest.approx(expected)


# Three features and two actions. With φ(s) = (1, 0.5, 0) and φ(s′) = (0, 1, 1):
#   Qᴬ(s, 1) = 4    Qᴬ(s′, ·) = (8, 5)      Qᴮ(s, 1) = 1.5    Qᴮ(s′, ·) = (−2, 7)
W = [[[1, 2], [3, 4], [5, 1]], [[0, 1], [-4, 1], [2, 6]]]
PHI, NEXT_PHI = sparse((0, 1), (1, 0.5)), sparse((1, 1), (2, 1))


@pytest.mark.parametrize(
    ("estimates", "picked", "arrived", "new_weights"),
    [
        (2, 0, False, [1.32, 3.66]),  # A chooses 0, B values it: −1 + 0.9·(−2) − 4 = −6.8
        (2, 1, False, [1.2, 1.1]),  # B chooses 1, A values it: −1 + 0.9·5 − 1.5 = 2
        (2, 0, True, [1.5, 3.75]),  # −1 − 4 = −5
        (1, 0, False, [2.22, 4.11]),  # plain Q: −1 + 0.9·8 − 4 = 2.2
    ],
)
def test_one_update(estimates, picked, arrived, new_weights):
    w = np.array(W[:estimates], float)
    expected = w.copy()
    expected[picked, :2, 1] = new_weights
    update(w, RULES, PHI, 1, -1.0, NEXT_PHI, arrived, dice_that_pick(picked))
    assert w == pytest.approx(expected)


def test_the_choice_is_epsilon_greedy_on_the_mean():
    w = np.array([[[9, 6, 0, 0]], [[0, 6, 9, 0]]], float)  # the mean's best is neither one's own
    rolls = dice(1)
    actions = [choose_action(w, sparse((0, 1)), 0.4, rolls) for _ in range(4000)]
    assert np.bincount(actions) / 4000 == pytest.approx([0.1, 0.7, 0.1, 0.1], abs=0.025)


def test_plain_q_overestimates_where_double_q_does_not():
    """One free step leads to eight bets, each worth −0.1 on average; so that step is worth −0.1."""
    rules, before, bets = RULES._replace(gamma=1.0), sparse((0, 1)), sparse((1, 1))

    def mean_estimate(estimates):
        rng, rolls, values = np.random.default_rng(0), dice(0), []
        w = np.zeros((estimates, 2, 8))
        for payout in rng.normal(-0.1, 1, 6000):
            update(w, rules, before, 0, 0.0, bets, False, rolls)
            update(w, rules, bets, choose_action(w, bets, 1.0, rolls), payout, bets, True, rolls)
            values.append(w[:, 0, 0].mean())
        return np.mean(values[1000:])

    assert mean_estimate(1) > 0.15
    assert mean_estimate(2) == pytest.approx(-0.1, abs=0.06)


def test_weights_that_diverge_stay_finite():
    w, phi, rolls = np.zeros((1, 1, 2)), sparse((0, 5.0)), dice(0)
    for _ in range(2000):
        update(w, RULES._replace(alpha=1.0), phi, 0, -1.0, phi, True, rolls)
    assert abs(q(w, 0, phi, 0)) > 1e50 and np.isfinite(w).all()
    assert best_action(w, 0, 0, phi) in (0, 1)


def test_the_learner_is_penalised_for_a_refused_step_and_for_outage():
    settings = settings_with(kind="tabular", double=False, alpha=0.5, penalty=7)
    memory = Memory(settings)
    learner = learner_for(settings, memory)
    assert learner.act(at(37, 60)).tolist() == [0, 0]  # east, over a wall thinner than the step
    learner.end(at(37, 60, level=-math.inf), arrived=False)
    w = next(array for array in memory.weights.values() if array.ndim == 3)
    assert w[0, 6, 0] == w.sum() == 0.5 * (-1 - 20 - 7)


def test_a_long_step_ends_in_the_goal():
    learner = learner_for(settings_with(**{"mission.dt": 15}))
    assert 15 * learner.act(at(30, 187)) == pytest.approx([60, 0])


@given(st.sampled_from([0.5, 2, 6]), st.sampled_from([8, 16, 32]))
def test_no_step_leaves_the_airspace(dt, headings):
    settings = settings_with(epsilon=1, headings=headings, **{"mission.dt": dt})
    learner, position = learner_for(settings), np.array([55.0, 50.0])
    for _ in range(200):
        velocity = learner.act(at(*position))
        assert settings.airspace.allows(position, position + velocity * dt)
        assert math.hypot(*velocity) <= 10 + 1e-9
        position = position + velocity * dt


def fly_a_little(settings, memory):
    learner = learner_for(settings, memory)
    velocities = [learner.act(at(10, 10)).tolist() for _ in range(6)]
    learner.end(at(10, 10), arrived=False)
    return velocities


@pytest.mark.parametrize(
    "change",
    [
        {"kind": "rbf"},
        {"nx": 5, "ny": 4},
        {"double": False},
        {"gamma": 1},
        {"mission.goal": [90, 20]},
        {"mission.dt": 1},
        {"link.max_outage": 6},
    ],
)
def test_another_task_neither_uses_nor_harms_stored_weights(change):
    memory, other = Memory(settings_with()), settings_with(**change)
    fly_a_little(settings_with(), memory)
    before = {key: array.copy() for key, array in memory.weights.items()}
    assert fly_a_little(other, memory) == fly_a_little(other, Memory(other))
    assert all(np.array_equal(memory.weights[key], array) for key, array in before.items())


def test_weights_and_epsilon_go_on_from_a_memory_file(tmp_path):
    settings = settings_with(epsilon=1, epsilon_decay=1e-9)
    memory = Memory(settings)
    fly_a_little(settings, memory)
    save_memory(tmp_path / "memory", memory)
    greedy = settings_with(epsilon=0)
    resumed = fly_a_little(settings, load_memory(tmp_path / "memory", settings))
    assert resumed == fly_a_little(greedy, memory) != fly_a_little(greedy, Memory(greedy))


def test_the_task_flown_longest_ago_makes_room():
    first = settings_with()
    tasks = [replace(first, mission=replace(first.mission, dt=1.0 + n)) for n in range(MAX_TASKS)]
    memory = Memory(first)
    keys = []
    for settings in tasks:
        known = set(memory.weights)
        learner_for(settings, memory)
        keys.append(set(memory.weights) - known)
    learner_for(tasks[0], memory)
    learner_for(first, memory)
    assert len(memory.weights) == 2 * MAX_TASKS
    assert keys[0] <= set(memory.weights) and not keys[1] & set(memory.weights)


@pytest.mark.parametrize("damage", [lambda a: a[:0], lambda a: a.astype(str), lambda a: a[None]])
@pytest.mark.parametrize("which", [0, 1])
def test_misshapen_weights_are_refused(damage, which):
    memory = Memory(settings_with())
    learner_for(settings_with(), memory)
    key = list(memory.weights)[which]
    memory.weights[key] = damage(memory.weights[key])
    with pytest.raises(InputError, match="damaged"):
        Algorithm1(settings_with(), np.random.default_rng(0), memory)


@pytest.mark.parametrize(
    ("name", "end", "weights_sum"),
    [
        ("map1_t1_tabular", [200.0, 991.421, 582.843], -80.203),
        ("map2_t2_rbf", [200.0, 441.421, 217.157], -82.079),
        ("map2_t1_fsr", [1005.0, 487.868, 912.132], -251.788),
    ],
)
def test_a_seeded_third_flight_is_that_of_version_0_1(name, end, weights_sum):
    scenario = load_scenario(f"paper/{name}", {"radio.report_hz": 0.2})
    simulation, navigator = Simulation(scenario, 1), Navigator(scenario.settings, 1)
    third = [simulation.fly(navigator) for _ in range(3)][-1]
    assert third.track[-1, :3] == pytest.approx(end, abs=1e-3)
    learned = sum(array.sum() for array in navigator.memory.weights.values())
    assert learned == pytest.approx(weights_sum, abs=1e-3)
