"""Reading any zone file. Its content tells its format, since names are often wrong."""

from __future__ import annotations

import io
import json
import posixpath
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.formats.text import decode, read_bytes
from uav_dq_nav.formats.zones.geofence import read_geofence
from uav_dq_nav.formats.zones.geojson import read_geojson
from uav_dq_nav.formats.zones.kml import read_kml
from uav_dq_nav.formats.zones.mission_planner import is_mission_planner, read_mission_planner
from uav_dq_nav.formats.zones.zone import Zone

MAX_BYTES = 100 * 2**20  # of a file, and of an archive's contents
_SPACE = re.compile(r"\s*")


def read_zone_file(path: Path) -> list[Zone]:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"PK"):
        with naming(path):
            return _read_kmz(data)
    text = decode(data, path).replace("\x1e", "")  # before each feature of a GeoJSON sequence
    with naming(path):
        match text.lstrip()[:1]:
            case "<":
                return read_kml(text)
            case "{" | "[":
                return _read_json(text)
            case "":
                raise InputError("the file is empty")
        if is_mission_planner(text):
            return read_mission_planner(text)
        raise InputError(
            "not GeoJSON, ED-269, ED-318, KML, KMZ, or a fence of QGroundControl or Mission Planner"
        )


def _read_json(text: str) -> list[Zone]:
    try:
        document = _parse_json(text)
        is_plan = isinstance(document, dict) and document.keys() & {"fileType", "geoFence"}
        return read_geofence(document) if is_plan else read_geojson(document)
    except RecursionError:
        raise InputError("nested too deeply") from None


def _parse_json(text: str) -> Any:
    """One document, or a list of those that follow one another, as with a feature on each line."""
    # Not strict: published remarks hold raw line breaks and tabs.
    decoder = json.JSONDecoder(strict=False, object_pairs_hook=_without_repeats)
    documents, end = [], 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        try:
            document, end = decoder.raw_decode(text, space.end())
        except InputError:
            raise
        except ValueError as error:
            is_cut = text.count("{") > text.count("}") or text.count("[") > text.count("]")
            cause = "the file is incomplete, as after a broken download; " if is_cut else ""
            raise InputError(f"{cause}not valid JSON: {error}") from None
        documents.append(document)
    return documents[0] if len(documents) == 1 else documents


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """JSON readers keep the last of a repeated key, which could drop a zone unseen."""
    members = dict(pairs)
    if len(members) < len(pairs):
        for key, value in pairs:
            if members[key] != value:
                raise InputError(f"the key `{key:.30}` is given twice")
    return members


def _read_kmz(data: bytes) -> list[Zone]:
    documents = _unpack_kml(data)
    if not documents:
        raise InputError("the archive holds no .kml file; export a shapefile as GeoJSON")
    zones = []
    for name, content in documents.items():
        text, folder = decode(content, name), posixpath.dirname(name)
        beside = {other.removeprefix(f"{folder}/") for other in documents}
        with naming(name):
            zones += read_kml(text, read_elsewhere=beside)
    return zones


def _unpack_kml(data: bytes) -> dict[str, bytes]:
    documents = {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"it unpacks to more than the limit of {MAX_BYTES >> 20} MB")
            for member in archive.infolist():
                name = member.filename
                if name.startswith("__MACOSX/") or not name.lower().endswith((".kml", ".kmz")):
                    continue
                if name.lower().endswith(".kmz") or name in documents:
                    raise InputError(f"it holds {name} twice, or as an archive; unpack it first")
                # Only with these two does zipfile stop at the size that is asked for.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError(f"{name} is not packed as a KMZ must be, by deflate")
                with archive.open(member) as file:
                    documents[name] = file.read(member.file_size + 1)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(
            f"the archive cannot be unpacked, and may be incomplete: {error}"
        ) from None
    return documents
