"""KML. Its altitudes say how to draw a shape, not where a rule ends, so they are not read."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.formats.zones.zone import (
    Outline,
    Volume,
    Zone,
    checked_positions,
    closed_line,
    outline,
    title,
    unclear,
)

_MAX_DEPTH = 100
_ENDS_EARLY = (
    expat.errors.XML_ERROR_NO_ELEMENTS,
    expat.errors.XML_ERROR_UNCLOSED_TOKEN,
    expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
)
_SHAPES = ("polygon", "linearring", "linestring", "point")
_NOT_UNDERSTOOD = ("model", "track", "multitrack", "groundoverlay")


def read_kml(text: str, read_elsewhere: Collection[str] = ()) -> list[Zone]:
    """Links are refused, but for those to the files of a KMZ that are `read_elsewhere`."""
    if re.search("<html|<!doctype html", text[:1000].partition("<kml")[0], re.IGNORECASE):
        raise InputError("this is a web page, not a zone file; the download may have failed")
    root = _parse(text)
    if "exception" in root.tag:
        raise InputError(f"this is a server's error message: {title(''.join(root.itertext()))}")
    if root.tag == "featurecollection":
        raise InputError("this is GML; ask the server for GeoJSON (outputFormat=application/json)")
    if root.tag not in ("kml", "document", "folder", "placemark"):
        raise InputError(f"not KML: it begins with <{root.tag:.30}>")
    for link in root.iter("networklink"):
        target = link.findtext(".//href", "").strip()
        if target.removeprefix("./") not in read_elsewhere:
            raise InputError(f"it links to {target:.80}; fetch that file and list it instead")
    zones = []
    for count, placemark in enumerate(root.iter("placemark"), 1):
        name = title(placemark.findtext("name", "")) or f"placemark {count}"
        with naming(name):
            zones.append(Zone(name, _volumes(placemark)))
        placemark.clear()
    for stray in _geometries(root):
        raise InputError(f"a <{stray.tag}> outside any placemark is not understood")
    return zones


def _volumes(placemark: Element) -> list[Volume]:
    try:
        return [Volume(shape) for shape in _outlines(placemark)]
    except InputError as error:
        places = (part for part in placemark.iter() if part.find("coordinates") is not None)
        positions = [position for part in places for position in _positions(part)]
        return [Volume(unclear(error, positions))]


def _outlines(placemark: Element) -> list[Outline]:
    outlines, points = [], []
    for geometry in _geometries(placemark):
        match geometry.tag:
            case "polygon":
                outer = geometry.findall("outerboundaryis/linearring")
                holes = geometry.findall("innerboundaryis/linearring")
                if len(outer) != 1 or len(list(geometry.iter("coordinates"))) != 1 + len(holes):
                    raise InputError("a polygon needs one outer ring, and rings for any holes")
                outlines.append(outline([_positions(ring) for ring in outer + holes]))
            case "linearring":
                outlines.append(outline([_positions(geometry)]))
            case "linestring":
                outlines.append(closed_line(_positions(geometry)))
            case "point":
                points += list(checked_positions(_positions(geometry)))
            case other:
                raise InputError(f"a <{other}> is not understood")
    # A point on a polygon of the same placemark is where its label goes.
    boxes = [shape.bounds for shape in outlines] if points else []
    for x, y in points:
        if not any(west <= x <= east and south <= y <= north for west, south, east, north in boxes):
            raise InputError("a point encloses no area")
    if not outlines:
        raise InputError("has no shape")
    return outlines


def _geometries(parent: Element) -> Iterator[Element]:
    for child in parent:
        if child.tag in _SHAPES + _NOT_UNDERSTOOD or child.find("coordinates") is not None:
            yield child
        else:
            yield from _geometries(child)


def _positions(geometry: Element) -> list[list[str]]:
    text = " ".join(geometry.findtext("coordinates", "").split())
    positions = [word.split(",") for word in re.sub(" ?, ?", ",", text).split()]
    if any(len(position) > 3 for position in positions):
        raise InputError("its positions must be `longitude,latitude` with spaces between them")
    return positions


def _parse(text: str) -> Element:
    """Tags lose their prefix and their case: real files use prefixes that they never declare."""
    builder, open_tags = TreeBuilder(), list[str]()

    def start(tag: str, _attributes: object) -> None:
        open_tags.append(tag.rpartition(":")[2].lower())
        if len(open_tags) > _MAX_DEPTH:
            raise InputError("nested too deeply")
        builder.start(open_tags[-1], {})

    def refuse(*_declaration: object) -> NoReturn:
        raise InputError("XML entities and DTD declarations are refused; KML needs none")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _tag: builder.end(open_tags.pop())
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.AttlistDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        is_cut = open_tags and expat.ErrorString(error.code) in _ENDS_EARLY
        cause = "the file is incomplete, as after a broken download; " if is_cut else ""
        raise InputError(f"{cause}not valid XML: {error}") from None
    return builder.close()
