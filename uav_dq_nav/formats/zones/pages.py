"""The marks by which a map server says that its answer is only a part of what was asked for."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.zones.lengths import plain
from uav_dq_nav.formats.zones.zone import number

# Keys are compared without case or punctuation.
_IS_CUT = (
    "exceededtransferlimit|(?:is)?truncated|(?:has)?more(?:results|pages|data)?|hasnext(?:page)?"
)
_TOTAL = (
    "(?:number)?matched|total(?:features|count|results|records|items|elements)?"
    "|(?:odata)?count|nhits"
)
_PAGES = "totalpages|pagecount|numpages|pages|lastpage"
_OTHER_PAGE = "(?:odata)?(?:next|prev|previous)(?:page)?(?:link|url|token|cursor)?"
_GROUPS = "properties|meta|metadata|context|pagination|paging|pageinfo|page|links"


def check_is_whole(answer: Mapping[str, Any], count: int) -> None:
    """`answer` is the object that holds a list of `count` zones.

    It knows the words of ArcGIS, WFS, OGC API, STAC, OData, Overpass and the usual REST servers.
    """
    fields = list(answer.items())
    for key, group in answer.items():
        if isinstance(group, dict) and re.fullmatch(_GROUPS, plain(key)):
            fields += group.items()
        elif isinstance(group, list) and plain(key) == "links":
            fields += [(str(link.get("rel")), True) for link in group if isinstance(link, dict)]

    def values(pattern: str) -> list[tuple[str, Any]]:
        return [(key, value) for key, value in fields if re.fullmatch(pattern, plain(key))]

    totals = [(key, total) for key, value in values(_TOTAL) if (total := number(value)) is not None]
    marks = [f"{key} is true" for key, value in values(_IS_CUT) if plain(value) in ("true", "1")]
    marks += [
        f"{key} is {total:.0f}, and it holds {count}" for key, total in totals if total > count
    ]
    marks += [f"{key}: {text!s:.60}" for key, text in values("remark") if "error" in str(text)]
    # Some servers link to a next page even from a whole answer. A bare `count` may be the page's.
    if all(plain(key) == "count" for key, _ in totals):
        marks += [f"it has a `{key}` page" for key, value in values(_OTHER_PAGE) if value]
        marks += [f"{key} is {n}" for key, n in values(_PAGES) if (number(n) or 0) > 1]
    if marks:
        raise InputError(
            f"the download is incomplete, only one page of a longer answer ({marks[0]}). Ask the "
            "server for a smaller region, or join all pages' features in a file without that mark"
        )
