"""Checking one value against its declaration."""

from __future__ import annotations

import math
import os
from numbers import Real
from pathlib import Path
from typing import Any, get_args, get_origin

import numpy as np

from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.declaration import Description
from uav_dq_nav.scenario.schema import Parameter

UNSET_WORDS = ("none", "null", "~")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_LARGEST = 1e15  # beyond any real value, and far enough from overflow


def means_unset(parameter: Parameter, value: object) -> bool:
    if isinstance(value, str) and value.lower() not in parameter.description.choices:
        is_all = parameter.name == "radio.max_reported" and value.lower() == "all"
        return is_all or value.lower() in UNSET_WORDS
    return value is None


def checked(parameter: Parameter, value: object, folder: Path) -> Any:
    """The value in its declared type. It may come as text, or typed by ROS or by Python."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value == "":
        raise InputError("has no value")
    if get_origin(parameter.type) is not tuple:
        return _scalar(parameter.type, parameter.description, value, folder)
    item_types = get_args(parameter.type)
    if item_types[0] is str and isinstance(value, str | Path):
        value = [value]
    items = _items(value)
    has_any_length = item_types[-1] is Ellipsis
    if items is None or not (has_any_length or len(items) == len(item_types)):
        raise InputError(f"expected {type_name(parameter.type)}, got {_shown(value)}")
    return tuple(_scalar(item_types[0], parameter.description, item, folder) for item in items)


def type_name(hint: Any) -> str:
    if get_origin(hint) is not tuple:
        return {float: "a number", int: "a whole number", bool: "true or false", str: "text"}[hint]
    item_types = get_args(hint)
    count = "" if item_types[-1] is Ellipsis else f"{len(item_types)} "
    return f"a list of {count}{'texts' if item_types[0] is str else 'numbers'}"


def allowed(description: Description) -> str:
    """The declared range or choices in words; empty where anything goes."""
    if description.choices:
        return "one of " + ", ".join(map(str, description.choices))
    bounds = {
        "above": description.above,
        "at least": description.at_least,
        "at most": description.at_most,
    }
    return " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)


def _items(value: Any) -> list[object] | None:
    # rclpy hands lists over as `array.array`, which is no Sequence to every Python.
    is_list = hasattr(value, "__len__") and not isinstance(value, str | bytes | dict | set)
    return list(value) if is_list else None


def _scalar(kind: type, description: Description, value: object, folder: Path) -> object:
    result = _converted(kind, value)
    if result is None:
        raise InputError(f"expected {type_name(kind)}, got {_shown(value)}")
    if description.is_path:
        return os.path.abspath(folder / os.path.expanduser(result))
    if description.choices and kind is str:
        result = result.lower()
    if (
        (description.choices and result not in description.choices)
        or (description.above is not None and result <= description.above)
        or (description.at_least is not None and result < description.at_least)
        or (description.at_most is not None and result > description.at_most)
    ):
        raise InputError(f"must be {allowed(description)}, got {_shown(value)}")
    return result


def _converted(kind: type, value: object) -> Any:
    """None where the value is not of that kind."""
    if kind is str:
        # ROS makes a number of `out:=2024`.
        is_text = isinstance(value, str | Path) or type(value) is int
        return str(value) if is_text and "\0" not in str(value) else None
    if kind is bool:
        return _TRUTH.get(str(value).lower())
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return None
    try:
        # YAML spells infinity and NaN with a leading dot; word processors have their own minus.
        text = str(value).lower().replace(".inf", "inf").replace(".nan", "nan").replace("−", "-")
        number = float(text)
    except ValueError:
        return None
    if not math.isfinite(number):
        raise InputError(f"must be a finite number, got {_shown(value)}")
    if abs(number) > _LARGEST:
        raise InputError(f"{_shown(value)} is too large")
    if kind is int:
        return int(number) if number.is_integer() else None
    return number


def _shown(value: object) -> str:
    items = _items(value)
    text = str(value) if items is None else f"[{', '.join(map(_shown, items[:8]))}]"
    return text if len(text) <= 60 else text[:57] + "..."
