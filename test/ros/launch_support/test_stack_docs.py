"""The stacks' pages agree with their launch files."""

import re

import pytest
from places import ROOT

from uav_dq_nav.ros.launch_support.launch_input import read_launch
from uav_dq_nav.ros.launch_support.stack_options import LaunchOptions, StackOptions
from uav_dq_nav.ros.px4.modes import Permissions
from uav_dq_nav.scenario import schema


@pytest.mark.parametrize(
    ("page", "groups"),
    [("px4.md", [Permissions]), ("first_flight.md", [StackOptions, LaunchOptions])],
)
def test_the_table_of_arguments_is_complete_and_has_the_true_defaults(page, groups):
    text = (ROOT / "docs" / page).read_text("utf-8")
    documented = dict(re.findall(r"^\| `(\w+)` \| `?(\w+)`? \|", text, re.MULTILINE))
    declared = [each for group in groups for each in schema.declared(group)]
    assert documented == {each.name: str(each.default).lower() for each in declared}


def test_the_example_of_a_params_file_works(tmp_path):
    text = (ROOT / "docs" / "first_flight.md").read_text("utf-8")
    (tmp_path / "own.yaml").write_text(re.search(r"```yaml\n(.*?)```", text, re.DOTALL)[1])
    given = read_launch({"params_file": str(tmp_path / "own.yaml")}, StackOptions, "mavros")
    assert given.scenario.settings.mission.land and given.options.memory.endswith("site.npz")
