"""Reading a ROS 2 parameter file, or a `name:=value`, into dotted names and their values.

Scalars stay text until their declared type is known. YAML's own guesses would make a string of
`2e9`, eight of `010` and a boolean of a zone named `no`.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import yaml

from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.formats.text import read_text
from uav_dq_nav.scenario.sections import OUR_NODES, Section, parameters_for

MAX_FILE_BYTES = 2**20
_MAX_VALUES = 200_000  # counted with aliases expanded, which a small file can blow up
_MAX_DEPTH = 20
_SECTION_KEY = "ros__parameters"
_MERGE_TAG = "tag:yaml.org,2002:merge"


def read_parameter_file(path: Path, namespace: str | None = None) -> dict[str, object]:
    """Of a file with sections for several drones, `namespace` chooses one."""
    text = read_text(path, MAX_FILE_BYTES)
    with naming(path):
        tree = _parse(text.replace("\xa0", " "))  # pasted from a web page
        if not isinstance(tree, dict) or not tree:
            raise InputError("not a scenario: expected parameters such as `area: [0, 0, 900, 900]`")
        return _parameters(tree, namespace)


def read_sections(path: Path) -> list[Section]:
    """Every node's section of a file that `read_parameter_file` has accepted."""
    tree = _parse(read_text(path, MAX_FILE_BYTES).replace("\xa0", " "))
    return list(_sections(tree, ())) if isinstance(tree, dict) and _has_section(tree) else []


def parse_override(text: str) -> tuple[str, object]:
    """The name and value of `name:=value`."""
    name, separator, value = (part.strip() for part in text.partition(":="))
    if not name or not separator:
        raise InputError(f"-p {text}: expected name:=value")
    with naming(f"-p {name}"):
        return name, _parse(value) if value.startswith(("[", "{", "'", '"')) else value


def dotted(tree: dict[str, object], prefix: str = "") -> dict[str, object]:
    """Nested keys as dotted names."""
    flat: dict[str, object] = {}
    for key, value in tree.items():
        name = prefix + str(key)
        entries = dotted(value, name + ".") if isinstance(value, dict) and value else {name: value}
        for repeated in entries.keys() & flat.keys():
            raise InputError(f"{repeated}: given twice")
        flat |= entries
    return flat


def _parse(text: str) -> object:
    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        problem = ", ".join(filter(None, (error.context, error.problem)))
        if "'\\t'" in problem:
            problem = "it has a tab; use spaces"
        raise InputError(f"line {mark.line + 1 if mark else 1}: not YAML: {problem}") from None
    except yaml.YAMLError as error:
        raise InputError(f"not YAML: {str(error).splitlines()[0]}") from None
    except RecursionError:
        raise InputError("nested too deeply") from None
    return None if root is None else _plain(root, "", 0, iter(range(_MAX_VALUES)))


def _plain(node: yaml.Node, name: str, depth: int, budget: Iterator[int]) -> object:
    if next(budget, None) is None:
        raise InputError(f"more than {_MAX_VALUES} values, with its aliases expanded")
    if depth > _MAX_DEPTH:
        raise InputError(f"line {node.start_mark.line + 1}: nested too deeply")
    if isinstance(node, yaml.ScalarNode):
        return node.value
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, name, depth + 1, budget) for item in node.value]
    inherited: dict[str, object] = {}
    own: dict[str, object] = {}
    for key, value_node in node.value:
        line = f"line {key.start_mark.line + 1}"
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{line}: a parameter's name must be plain text")
        child = "" if key.value == _SECTION_KEY else f"{name}.{key.value}".lstrip(".")
        value = _plain(value_node, child, depth + 1, budget)
        if key.tag == _MERGE_TAG:
            for parent in value if isinstance(value, list) else [value]:
                if not isinstance(parent, dict):
                    raise InputError(f"{line}: `<<` takes a mapping")
                inherited = parent | inherited
        elif key.value in own:
            raise InputError(f"{line}: {child or key.value}: given twice")
        else:
            own[key.value] = value
    return inherited | own


def _parameters(tree: dict[str, object], namespace: str | None) -> dict[str, object]:
    if _has_section(tree):
        return parameters_for(list(_sections(tree, ())), namespace)
    for node in (key for key in tree if key.startswith("/") or key in OUR_NODES):
        raise InputError(f"{node}: expected `{_SECTION_KEY}:` under it, with two underscores")
    return dotted(tree)


def _has_section(tree: object) -> bool:
    return isinstance(tree, dict) and (
        _SECTION_KEY in tree or any(map(_has_section, tree.values()))
    )


def _sections(tree: dict[str, object], path: tuple[str, ...]) -> Iterator[Section]:
    for key, value in tree.items():
        if key == _SECTION_KEY:
            if value and not isinstance(value, dict):
                raise InputError(f"{_SECTION_KEY}: expected parameters under it")
            yield Section(path or ("**",), dotted(value) if isinstance(value, dict) else {})
        elif isinstance(value, dict) and _has_section(value):
            yield from _sections(value, (*path, *filter(None, key.split("/"))))
        else:
            raise InputError(f"{key}: is not under `{_SECTION_KEY}:`; check its indentation")
