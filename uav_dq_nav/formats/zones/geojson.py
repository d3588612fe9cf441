"""GeoJSON, and the two EUROCAE formats that borrow its shapes: ED-318 and ED-269."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.formats.zones.heights import heights
from uav_dq_nav.formats.zones.lengths import greatest_reach, radius_of
from uav_dq_nav.formats.zones.pages import check_is_whole
from uav_dq_nav.formats.zones.zone import (
    Circle,
    Outline,
    Volume,
    Zone,
    circle,
    closed_line,
    outline,
    title,
    unclear,
)

_ZONE_LISTS = ("features", "UASZoneList", "uasZoneList", "UASZones", "items", "results")
_POSITION_KEYS = ("coordinates", "center")
_NAME_KEYS = ("name", "Name", "NAME", "title", "Title", "TITLE", "label", "identifier", "id")
# WGS 84, and ETRS89, which European authorities give as the same.
_DEGREE_SYSTEMS = ("CRS84", "CRS84H", "4326", "4979", "4258")


def read_geojson(document: object) -> list[Zone]:
    zones = []
    for count, feature in enumerate(_features(document), 1):
        name = _name(feature) or f"zone {count}"
        with naming(name):
            zones.append(_zone(name, feature))
    return zones


def _features(document: object) -> Iterator[dict[str, Any]]:
    if isinstance(document, list):
        for item in document:
            yield from _features(item)
        return
    if not isinstance(document, dict):
        raise InputError(f"expected a zone, found {document!s:.30}")
    _check_is_in_degrees(document.get("crs"))
    lists = [document[key] for key in _ZONE_LISTS if key in document]
    if document.keys() & {"geometryType", "spatialReference"} and "type" not in document:
        raise InputError("this is Esri's JSON; ask the server for GeoJSON (f=geojson)")
    if document.get("error"):
        raise InputError(f"this is a server's error message: {title(document['error'])}")
    if lists:
        features = list(_features(lists))
        check_is_whole(document, len(features))
        yield from features
    elif "geometry" in document or document.get("type") == "Feature":
        yield document
    elif "coordinates" in document or "geometries" in document:
        yield {"geometry": document}
    else:
        raise InputError("not GeoJSON, ED-269, ED-318 or a plan: no `features` and no `geometry`")


def _check_is_in_degrees(crs: Any) -> None:
    properties = crs.get("properties") if isinstance(crs, dict) else None
    name = next(iter(properties.values()), None) if isinstance(properties, dict) else crs
    if name is not None and not str(name).upper().endswith(_DEGREE_SYSTEMS):
        raise InputError(f"its positions are in {name!s:.60}; export it in WGS 84 (EPSG:4326)")


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    return properties if isinstance(properties, dict) else {}


def _name(feature: dict[str, Any]) -> str:
    names = (place.get(key) for key in _NAME_KEYS for place in (_properties(feature), feature))
    name = next(filter(None, names), "")
    if isinstance(name, list) and isinstance(name[0], dict):  # ED-318 has one for each language
        name = name[0].get("text", "")
    return title(name)


def _zone(name: str, feature: dict[str, Any]) -> Zone:
    properties = _properties(feature)
    inherited = (feature.get("layer"), properties.get("layer"), properties)
    volumes = []
    for geometry, layers in _geometries(feature.get("geometry"), inherited):
        try:
            volumes += [Volume(shape, heights(*layers)) for shape in _shapes(geometry, properties)]
        except InputError as error:
            reach = greatest_reach(geometry.get("extent"), geometry, properties)
            shape = unclear(error, list(_positions(geometry)), reach)
            volumes.append(Volume(shape, heights(*layers)))
    return Zone(name, volumes)


def _geometries(
    geometry: Any, layers: tuple[object, ...]
) -> Iterator[tuple[dict[str, Any], tuple[object, ...]]]:
    """Each plain geometry, with the places that may state its limits, nearest first."""
    if not geometry or not isinstance(geometry, list | dict):
        raise InputError("has no shape")
    if isinstance(geometry, list):  # ED-269's volumes
        for volume in geometry:
            yield from _geometries(volume, layers)
    elif "horizontalProjection" in geometry:
        yield from _geometries(geometry["horizontalProjection"], (geometry,))
    elif "geometries" in geometry:
        yield from _geometries(geometry["geometries"], (geometry.get("layer"), *layers))
    else:
        yield geometry, (geometry.get("layer"), *layers)


def _shapes(geometry: dict[str, Any], properties: dict[str, Any]) -> list[Outline | Circle]:
    kind, coordinates = str(geometry.get("type")).lower(), geometry.get("coordinates")
    parts = coordinates if kind.startswith("multi") else [coordinates]
    if not isinstance(parts, list) or not parts:
        raise InputError("has no shape")
    match kind.removeprefix("multi"):
        case "polygon":
            return [outline(part) for part in parts]
        case "linestring":
            return [closed_line(part) for part in parts]
        case "point" | "circle":
            radius = radius_of(geometry, properties)
            return [circle(geometry.get("center", part), radius) for part in parts]
    raise InputError(f"the shape {geometry.get('type')!s:.30} is not understood")


def _positions(value: object) -> Iterator[object]:
    """Every position in a geometry of any form."""
    if isinstance(value, list) and value and not isinstance(value[0], list | dict):
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from _positions(item)
    elif isinstance(value, dict):
        yield from _positions([value[key] for key in _POSITION_KEYS if value.get(key)])
