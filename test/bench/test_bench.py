"""The benchmark's machinery, and its tables from the smallest runs that fill them."""

import csv
import math
import os
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav.bench import peers
from uav_dq_nav.bench.cases import Bench, Case
from uav_dq_nav.bench.fast_flights import COMPILED
from uav_dq_nav.bench.missions import on_map
from uav_dq_nav.bench.paper_limits import fewest_steps, route_against_circling
from uav_dq_nav.bench.runs import Progress, fly, fly_compiled
from uav_dq_nav.bench.scores import Scores
from uav_dq_nav.bench.search import search
from uav_dq_nav.bench.search_space import TASKS, Task, overrides_for, random_point, varied_point
from uav_dq_nav.bench.table import Table, count, percent, spread
from uav_dq_nav.bench.tuning import tuned, write_configs
from uav_dq_nav.cli.main import main
from uav_dq_nav.scenario.loader import flat_parameters, load_scenario

INF = math.inf
needs_numba = pytest.mark.skipif(not COMPILED, reason="too slow without the extra `bench`")


def test_stored_cases_are_shared_and_resumed(tmp_path):
    calls = []

    def halve(number):
        calls.append(number)
        if calls == [1, 2, 3]:
            raise KeyboardInterrupt
        return {"half": number / 2, "never": INF}

    bench, cases = Bench(tmp_path), [Case("halves", halve, (n,)) for n in (1, 2, 1, 3)]
    with pytest.raises(KeyboardInterrupt):
        bench.run(cases)
    cases[1].path(tmp_path).write_text('{"result": {"half"')
    assert bench.run(cases) == [{"half": n / 2, "never": INF} for n in (1, 2, 1, 3)]
    assert calls == [1, 2, 3, 2, 3]


def test_cases_run_in_other_processes_and_come_back_by_row(tmp_path):
    def where(number):
        return {"number": number, "process": os.getpid()}

    rows = {row: [Case("where", where, (n,)) for n in row] for row in ((1, 2), (3,), (2, 1))}
    for row, results in Bench(tmp_path, jobs=2).run_rows(rows).items():
        assert tuple(result["number"] for result in results) == row
        assert os.getpid() not in [result["process"] for result in results]


def test_a_table_as_markdown_and_csv(tmp_path):
    gaps = spread([0.5, INF, 0.01], percent)
    table = Table("t", "Title", [{"row": "a, b", "gap": gaps, "n": spread([3, 3], count)}], "Note.")
    assert table.markdown().splitlines()[2:5] == [
        "| row  | gap                 | n |",
        "| ---- | ------------------- | - |",
        "| a, b | 50.0 % (1.0 % to ∞) | 3 |",
    ]
    table.write_csv(tmp_path)
    rows = csv.DictReader((tmp_path / "t.csv").read_text("utf-8").splitlines())
    assert list(rows) == [{"row": "a, b", "gap": gaps, "n": "3"}]


@given(st.lists(st.sampled_from([90.0, 100.0, 110.0, INF]), min_size=1), st.floats(80, 120))
def test_progress_knows_the_first_flight_that_was_fast_enough(times, enough):
    first = next((n for n, time in enumerate(times, 1) if time <= enough), INF)
    assert Progress.of(times, 0).flights_until(enough) == first
    assert Progress.of(times, 0).best_time(3) == min(times[:3])


def test_the_ratio_is_to_the_best_peer_or_a_bound():
    runs = {
        "slow": [Progress(900, 0, 120.0, [(800, 120.0)])],
        "quick": [Progress(500, 0, 150.0, [(300, 150.0)])],
        "dyna": [Progress.of([INF, 110.0, 110.0, 104.0], 1)],
    }
    arrival, near = peers.ratios("mission", runs, best=100.0)
    assert (arrival["best of Algorithm 1"], arrival["ratio"]) == ("quick", "150")
    assert (near["its flights"], near["ratio"]) == ("over 500", "over 125")


def test_both_kinds_of_run_are_scored_alike():
    wander = {"learner.kind": "tabular", "learner.epsilon": 1.0, "radio.report_hz": 0.2}
    near = {"mission.dt": 5.0, "mission.timeout": 100.0, "mission.goal": [210.0, 60.0]}
    mission = on_map("map1", "T2").changed(wander | near | {"mission.goal_radius": 30.0})
    stepped = fly(mission, 7, 0)
    progress, compiled = Progress.read(stepped), Progress.read(fly_compiled(mission, 7, 0))
    assert 0 < progress.broke_limit == compiled.broke_limit < 7
    assert np.array(progress.records) == pytest.approx(np.array(compiled.records))
    scores, (number, time) = Scores([stepped], [10.0]), progress.records[0]
    assert scores.median_gap(number) == pytest.approx(time / 10 - 1)
    assert scores.safety()["broke a limit"].endswith(f"({progress.broke_limit} of 7)")
    places, chance, in_outage = np.sum(stepped["calibration"], axis=0)
    assert 0 < chance < places and in_outage / places == pytest.approx(0.53, abs=0.05)


@given(st.sampled_from(TASKS), st.integers(0, 1000))
def test_the_search_keeps_to_the_paper_where_it_must(task, seed):
    rng = np.random.default_rng(seed)
    overrides = overrides_for(varied_point(task, random_point(task, rng), rng))
    settings = task.mission.changed(overrides).scenario().settings
    assert settings.learner.kind == (task.kind or settings.learner.kind) != "dyna"
    if task.regime == "printed":
        assert (settings.learner.gamma, settings.learner.lambda_) == (0.9, 20)
        assert settings.mission.dt == {"T1": 15, "T2": 0.5}[task.limit]


@needs_numba
def test_a_search_repeats_and_its_winner_loads(tmp_path):
    task = Task("map2", "T1", "free", "tabular")
    found = search(task, 0.004, [])
    assert found == search(task, 0.004, [])
    write_configs({task: found}, tmp_path)
    written = flat_parameters(load_scenario(tmp_path / "map2_t1_tabular.yaml"))
    assert written == flat_parameters(task.mission.changed(found["overrides"]).scenario())


@pytest.mark.parametrize("task", TASKS, ids=lambda task: task.name)
def test_each_shipped_config_is_what_the_benchmark_flies(task):
    shipped, (mission, flights) = load_scenario(f"paper/{task.name}"), tuned(task)
    assert replace(shipped, name=task.map) == mission.scenario() and flights >= 1000


@needs_numba
def test_the_shipped_tabular_settings_learn_a_valid_route():
    mission, flights = tuned(Task("map1", "T1", "free", "tabular"))
    assert fly_compiled(mission, flights, 1000)["last_time"] < 1.6 * 103.3


def test_what_the_printed_constants_allow():
    printed = {"learner.kind": "tabular", "mission.start": [100.0, 830.0]}
    east = on_map("map2", "T1").changed(printed | {"mission.dt": 15.0, "mission.goal": [330, 833]})
    assert fewest_steps(east) == pytest.approx({"steps": 2, "time": 30.3, "at_v_max": 23.3})
    # Two steps in coverage, then one in outage.
    track = [[0, 90, 830], [0.5, 90, 830], [1, 90, 830], [1.5, 400, 500]]
    scenario = on_map("map2", "T2").changed(printed).scenario()
    assert route_against_circling(scenario, track) == pytest.approx((3, 7.29, 0.81))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["pears"], "no such table"),
        (["--rows", "maps,pears"], "no such row"),
        (["--jobs", "0"], "--jobs"),
        (["--data", "nowhere"], "--data"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(arguments, words, tmp_path, capsys):
    assert main(["bench", *arguments, "--out", str(tmp_path / "out")]) == 2
    assert words in capsys.readouterr().err and not (tmp_path / "out").exists()


@needs_numba
def test_the_paper_table_is_written_and_then_resumed(tmp_path, capsys):
    command = ["bench", "paper", "--quick", "--seeds", "1", "--jobs", "1", "--out", str(tmp_path)]
    assert main(command) == 0
    first = capsys.readouterr()
    rows = list(csv.DictReader((tmp_path / "paper_printed.csv").read_text("utf-8").splitlines()))
    assert len(rows) == 12 and rows[0]["the paper"] == "8.5 %"
    assert (tmp_path / "paper_map2.png").read_bytes().startswith(b"\x89PNG")
    assert main(command) == 0
    again = capsys.readouterr()
    assert again.out == first.out and " case " in first.err and " case " not in again.err
