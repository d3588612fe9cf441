"""Whether a bolder view of the map offers a shorter route than the sure one."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from uav_dq_nav.learning.motion import length_of
from uav_dq_nav.learning.outlook import Outlook
from uav_dq_nav.learning.planner import Route
from uav_dq_nav.learning.views import Views

_TRODDEN = (0.6, 0.0)  # caution enough on ground that has been flown
_HOPEFUL = (0.0, -0.7)
_WORTH_EXPLORING = 0.96  # of the sure route's length


class Choice(NamedTuple):
    views: Views
    route: Route

    @property
    def length(self) -> float:
        return length_of(self.route.points)


def over_known_ground(best: Choice, outlook: Outlook) -> Choice:
    """Among patches the map is never sure, even of places that it has measured."""
    for caution in _TRODDEN:
        for leaps in (False, True) if best.views.settings.link.max_outage else (False,):
            best = _if_shorter(best, outlook, caution, explores=False, leaps=leaps) or best
    return best


def over_unknown_ground(best: Choice, outlook: Outlook) -> Choice:
    tries = (_if_shorter(best, outlook, caution, explores=True) for caution in _HOPEFUL)
    return next(filter(None, tries), best)


def _if_shorter(
    best: Choice, outlook: Outlook, caution: float, explores: bool, leaps: bool = False
) -> Choice | None:
    if caution > best.views.last_caution:
        return None
    views = replace(
        best.views,
        caution=caution,
        last_caution=caution,
        reserve=0.0,
        explores=explores,
        leaps=leaps,
    )
    choice = Choice(views, views.first_route(outlook))
    is_better = (
        len(choice.route.points)
        and choice.length < best.length * (_WORTH_EXPLORING if explores else 0.995)
        and views.exploration.is_unknown_ground(choice.route.points) == explores
    )
    return choice if is_better else None
