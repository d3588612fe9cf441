"""The README and the docs: their examples run, and their links lead somewhere."""

import inspect
import re

import pytest
from places import ROOT

import uav_dq_nav
from uav_dq_nav.replay import replay

README = ROOT / "README.md"
DOCS = sorted((ROOT / "docs").glob("*.md"))
_CODE = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def prose(page):
    return _CODE.sub("", page.read_text("utf-8"))


def links(page):
    """The relative ones, each as its file and its anchor."""
    targets = re.findall(r"\]\(([^)\s]+)\)", prose(page))
    parts = (target.partition("#") for target in targets if "://" not in target)
    return [((page.parent / file).resolve() if file else page, anchor) for file, _, anchor in parts]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_example_has_20_lines_and_arrives(capsys):
    (example,) = (
        code for kind, code in _CODE.findall(README.read_text("utf-8")) if kind == "python"
    )
    assert len(example.splitlines()) <= 20
    exec(example, {})
    assert capsys.readouterr().out.startswith("arrived")


@pytest.mark.parametrize("page", [README, *DOCS], ids=lambda page: page.name)
def test_every_relative_link_resolves(page):
    for file, anchor in links(page):
        assert file.exists()
        assert not anchor or anchor in anchors(file), file


def test_the_readme_leads_to_every_page():
    assert {page.resolve() for page in DOCS} <= {file for file, _ in links(README)}


@pytest.mark.parametrize("name", [*uav_dq_nav.__all__, "replay"])
def test_each_public_name_is_documented_with_its_arguments(name):
    thing = replay if name == "replay" else getattr(uav_dq_nav, name)
    expected = f"`{name}`"
    if name not in ("State", "InputError"):
        arguments = inspect.signature(thing).parameters.values()
        expected = f"`{name}({', '.join(str(a.replace(annotation=a.empty)) for a in arguments)})`"
    assert expected in prose(ROOT / "docs" / "python.md")
