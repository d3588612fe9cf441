"""A few words for writing SDF, Gazebo's XML format."""

from __future__ import annotations

from xml.etree.ElementTree import Element

Value = str | float | tuple[float, ...] | Element


def element(tag: str, name: str | None = None, /, *children: Element, **values: Value) -> Element:
    """`<tag name=...>` around `children`, and a child for each of `values`."""
    parent = Element(tag, {} if name is None else {"name": name})
    for key, value in values.items():
        child = Element(key)
        if isinstance(value, Element):
            child.append(value)
        else:
            parts = value if isinstance(value, tuple) else (value,)
            child.text = " ".join(p if isinstance(p, str) else f"{p:.9g}" for p in parts)
        parent.append(child)
    parent.extend(children)
    return parent


def system(library: str, name: str, *children: Element, **values: Value) -> Element:
    """One of Gazebo's own plugins."""
    plugin = element("plugin", f"gz::sim::systems::{name}", *children, **values)
    plugin.set("filename", f"gz-sim-{library}-system")
    return plugin


def box(*size: float) -> Element:
    return element("box", size=size)


def cylinder(radius: float, length: float) -> Element:
    return element("cylinder", radius=radius, length=length)


def visual(name: str, shape: Element, colour: tuple[float, ...], *pose: float) -> Element:
    """`colour` is red, green, blue, opacity. `pose` is x, y, z, roll, pitch, yaw, or its start."""
    return element(
        "visual",
        name,
        element("material", ambient=colour, diffuse=colour),
        pose=(*pose, *[0.0] * (6 - len(pose))),
        geometry=shape,
        transparency=1 - colour[3],
    )
