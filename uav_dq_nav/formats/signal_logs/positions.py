"""Where a log's rows lie on the map."""

from __future__ import annotations

import numpy as np

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.columns import Columns
from uav_dq_nav.formats.signal_logs.units import UNITS, advice, degrees, is_mavlink
from uav_dq_nav.formats.signal_logs.values import Floats
from uav_dq_nav.scenario.coordinates import Frame
from uav_dq_nav.scenario.settings import Settings

_SAMPLE = 1000  # rows on which other units are tried


def position_roles(columns: Columns, settings: Settings) -> tuple[str, str]:
    if columns.has("lat", "lon") and settings.origin is not None:
        return "lat", "lon"
    if columns.has("x", "y"):
        return "x", "y"
    raise InputError("latitudes and longitudes need the scenario's parameter origin")


def in_area(x: Floats, y: Floats, settings: Settings) -> np.ndarray:
    x_min, y_min, x_max, y_max = settings.area
    return (x >= x_min) & (x <= x_max) & (y >= y_min) & (y <= y_max)


def project(
    latitude: Floats, longitude: Floats, settings: Settings, unit: str | None = None
) -> tuple[Floats, Floats]:
    """To the map's metres. Refuses positions that fit the area only swapped, or in another unit."""
    assert settings.origin is not None
    frame = Frame(settings.origin)
    unit = unit or ("e7" if is_mavlink(latitude, longitude) else "deg")
    no_fix = (latitude == 0) & (longitude == 0)
    given = np.where(no_fix, np.nan, [latitude, longitude])
    latitude, longitude = degrees(given, unit)
    x, y = frame.to_xy(latitude, longitude)
    outside = ~in_area(x, y, settings) & np.isfinite(given).all(axis=0)
    inside = np.isfinite(given).all(axis=0).sum() - outside.sum()
    if outside.sum() <= inside:
        return x, y
    swapped = in_area(*frame.to_xy(longitude[outside], latitude[outside]), settings)
    if swapped.sum() > inside:
        first = np.flatnonzero(outside)[swapped][0]
        raise InputError(
            f"latitude {latitude[first]:.5f} and longitude {longitude[first]:.5f} look "
            "swapped: they lie in the area only the other way round. Mend the header, or name "
            "the columns with --column lat=NAME --column lon=NAME"
        )
    sample = given[:, outside][:, :: 1 + outside.sum() // _SAMPLE]
    fitting = [
        other
        for other in list(UNITS["lat"])[1:]
        if in_area(*frame.to_xy(*degrees(sample, other)), settings).any()
    ]
    first_position = f"{sample[0, 0]:.10g}, {sample[1, 0]:.10g}"
    if fitting and not inside:
        raise InputError(f"positions such as {first_position} look like {advice('lat', fitting)}")
    if np.isnan(x).all():
        raise InputError(
            f"positions such as {first_position} are not degrees of latitude and longitude; "
            f"they may be {advice('lat', ['ddmm'])}"
        )
    return x, y
