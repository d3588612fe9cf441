"""The stacks' pages agree with their launch files."""

import re

import pytest
from places import ROOT

from uav_dq_nav.ros.launch_support.stack_options import StackOptions
from uav_dq_nav.ros.px4.modes import Permissions
from uav_dq_nav.scenario import schema


@pytest.mark.parametrize(("page", "group"), [("px4.md", Permissions), ("modem.md", StackOptions)])
def test_the_table_of_arguments_is_complete_and_has_the_true_defaults(page, group):
    text = (ROOT / "docs" / page).read_text("utf-8")
    documented = dict(re.findall(r"^\| `(\w+)` \| `?(\w+)`? \|", text, re.MULTILINE))
    assert documented == {each.name: str(each.default).lower() for each in schema.declared(group)}
