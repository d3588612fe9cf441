"""The radio map and the chances of `plan` on other people's real logs, where those are at hand."""

import numpy as np

from uav_dq_nav.bench.survey import find_log, in_squares
from uav_dq_nav.bench.survey_chances import stated_and_kept


def test_the_map_predicts_held_out_squares_with_honest_doubt(shared_data):
    log = str(find_log(shared_data, 60))
    mean, ours = (in_squares(method, log, 60) for method in ("mean", "radio map"))
    assert ours["rmse"] < 0.85 * mean["rmse"]
    assert 0.85 <= ours["within_90"] <= 0.95


def test_plan_states_no_more_than_held_out_stretches_bear_out(shared_data):
    result = stated_and_kept(str(find_log(shared_data, 30)), 30)
    stated, kept = np.array(result["plan"]), np.array(result["kept"])
    assert (stated >= 0.98).sum() > 50
    assert kept[stated >= 0.98].mean() >= 0.98
    assert kept.mean() >= stated.mean()
