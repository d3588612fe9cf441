"""The parameter reference, from the declarations.

python -m uav_dq_nav.scenario.reference > docs/parameters.md
"""

from __future__ import annotations

from itertools import groupby

from uav_dq_nav.scenario.geography import MAX_SIDE
from uav_dq_nav.scenario.loader import NODE_PARAMETERS
from uav_dq_nav.scenario.parameter_file import MAX_FILE_BYTES
from uav_dq_nav.scenario.schema import PARAMETERS, Parameter
from uav_dq_nav.scenario.values import allowed, type_name

_INTRODUCTION = f"""\
# Parameters

<!-- Generated: python -m uav_dq_nav.scenario.reference > docs/parameters.md -->

A scenario is an ordinary ROS 2 parameter file. One file serves `ros2 launch`, `--params-file` and
the [command line](cli.md). Lengths are in metres and times in seconds; x is east and y is north.
This is the least that one needs:

```yaml
/**:
  ros__parameters:
    area: [0.0, 0.0, 1000.0, 1000.0]
    mission:
      start: [150.0, 100.0]
      goal: [900.0, 300.0]
    link:
      min_sinr_db: 0.0
```

- Give exactly one of `link.r_min`, `link.min_sinr_db` and `link.min_rsrp_dbm`, and either or both
  or neither of the two outage limits.
- `radio.*` and `vehicle.*` are needed only to simulate. The navigator never reads them.
- `start_geo`, `goal_geo` and [zone files](zones.md) need `origin`.
- Keys may be nested or dotted. `none` unsets a parameter. Paths are relative to the file.
- A file with no `area` and `scenario: map1`, or a path, says only what differs from that one.
- A node's own section, such as `navigator:`, overrides `/**:`. Sections of other programs' nodes
  are ignored, unless they set one of the parameters below.
- A file may have sections for several drones, such as `/drone1/navigator:` and `/drone2/**:`.
  `--namespace drone1` chooses one, and a node takes that of its own namespace. With no choice, or
  with a name that the file lacks, it is refused.
- What `ros2 param dump` prints for the navigator loads back.
- The nodes' own parameters may share the file, and the command line ignores them there:
  {", ".join(f"`{name}`" for name in NODE_PARAMETERS)}.
- The command line and the launch files accept `[150, 100.5]`, `2e9` and lists split over lines.
  With `--params-file`, ROS parses the file itself and refuses a list that mixes `1` and `2.0`.

These are refused, with exit status 2 and one line that gives the cause: an unknown or repeated
name, a wrong type, NaN or infinity, a value out of range, a polygon that crosses itself, a start or
goal in a zone or outside the area, a goal that the zones and the margin wall off or leave out of
reach, an area over {MAX_SIDE / 1000:g} km a side, and a file over {MAX_FILE_BYTES >> 20} MB.
A start within the margin is accepted.
"""
_HEADER = "| Parameter | Value | Default | Unit | Meaning |\n|---|---|---|---|---|"


def reference_page() -> str:
    sections = [_INTRODUCTION]
    site_first = sorted(PARAMETERS.values(), key=lambda parameter: "." in parameter.name)
    for group, parameters in groupby(site_first, key=_group):
        sections.append("\n".join([f"## {group}\n", _HEADER, *map(_row, parameters), ""]))
    return "\n".join(sections)


def _group(parameter: Parameter) -> str:
    return parameter.name.partition(".")[0].capitalize() if "." in parameter.name else "Site"


def _row(parameter: Parameter) -> str:
    description = parameter.description
    kind = None if description.choices else type_name(parameter.type)
    cells = (
        f"`{parameter.name}{'.<name>' if parameter.is_family else ''}`",
        ", ".join(filter(None, (kind, allowed(description)))),
        "required" if parameter.is_required else _as_yaml(parameter.default),
        description.unit,
        description.help.replace("|", "\\|"),
    )
    return f"| {' | '.join(cells)} |"


def _as_yaml(value: object) -> str:
    if value in (None, (), {}):
        return "none"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_as_yaml, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


if __name__ == "__main__":
    print(reference_page(), end="")
