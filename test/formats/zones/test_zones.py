"""Zone files, from the bytes on disk to the airspace."""

import io
import json
import math
import re
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod
from shapely.geometry import Point, box
from shapely.ops import unary_union

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.zones.reader import MAX_BYTES, read_zone_file
from uav_dq_nav.scenario.coordinates import Frame
from uav_dq_nav.scenario.loader import scenario_from_parameters

ORIGIN = (60.0, 25.0)
SQUARE = box(200, 200, 600, 600)


def lon_lat(x, y, origin=ORIGIN):
    return [float(angle) for angle in Frame(origin).to_geo(x, y)[::-1]]


def ring(x_min=200, y_min=200, x_max=600, y_max=600, origin=ORIGIN):
    """A rectangle, left open."""
    corners = [(x_min, y_min), (x_max, y_min), (x_max, y_max), (x_min, y_max)]
    return [lon_lat(x, y, origin) for x, y in corners]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings or [ring()])}


def feature(geometry, **properties):
    return {"type": "Feature", "properties": {"name": "Prison"} | properties, "geometry": geometry}


def ed269(projection, **limits):
    return {
        "features": [
            {"identifier": "A", "geometry": [{"horizontalProjection": projection} | limits]}
        ]
    }


def kml_ring(corners):
    words = "\n\t".join(f"{longitude}, {latitude},0" for longitude, latitude in corners)
    return f"<LinearRing><coordinates>{words}</coordinates></LinearRing>"


def kml_polygon(outer, *holes):
    inner = "".join(f"<innerBoundaryIs>{kml_ring(hole)}</innerBoundaryIs>" for hole in holes)
    return f"<Polygon><outerBoundaryIs>{kml_ring(outer)}</outerBoundaryIs>{inner}</Polygon>"


def kml(geometry):
    return (
        '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Folder><Placemark><name>Örö</name><gx:x/>{geometry}</Placemark></Folder></kml>"
    )


def kmz(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def plan(**fence):
    return {"fileType": "Plan", "geoFence": {"version": 2} | fence}


def fence_polygon(corners, inclusion):
    return {"inclusion": inclusion, "polygon": [corner[::-1] for corner in corners]}


def waypoints(*items):
    """Mission Planner's file, of home and `(command, first parameter, position)`."""
    rows = (
        f"{index}\t0\t3\t{command}\t{size:.8f}\t0\t0\t0\t{latitude}\t{longitude}\t0.0\t1\r\n"
        for index, (command, size, (longitude, latitude)) in enumerate([(16, 0, (0, 0)), *items])
    )
    return "QGC WPL 110\r\n" + "".join(rows)


def corner_items(command, corners=None):
    return [(command, 4, corner) for corner in corners or ring()]


def corner_list(*corners):
    return "#saved by Mission Planner 1.3\n" + "".join(f"{y} {x}\n" for x, y in corners)


def zones_of(path, origin=ORIGIN, altitude=100, area=(0, 0, 1000, 1000), start=(20, 20)):
    """With no vertical margin, which has its own tests."""
    parameters = {
        "area": area,
        "origin": origin,
        "mission.start": start,
        "mission.goal": start,
        "mission.altitude": altitude,
        "link.min_sinr_db": 0,
        "no_fly_files": [path],
        "safety.vertical_margin": 0,
    }
    return scenario_from_parameters(parameters).settings.zones


@pytest.fixture(scope="module")
def forbidden(tmp_path_factory):
    path = tmp_path_factory.mktemp("zones") / "zones.dat"

    def load(content, **scenario):
        content = content if isinstance(content, str | bytes) else json.dumps(content)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return unary_union(list(zones_of(path, **scenario).values()))

    return load


def assert_same(shape, expected):
    assert shape.buffer(0.05).covers(expected)
    assert expected.buffer(0.05).covers(shape)


LINK = "<kml><NetworkLink><Link><href>files/a.kml</href></Link></NetworkLink></kml>"
SQUARES = {
    "geometry": polygon(),
    "collection": {"type": "FeatureCollection", "features": [feature(polygon())]},
    "altitudes": polygon([[*ring()[0], 12.0], *ring()[1:]]),
    "closed line": feature({"type": "LineString", "coordinates": ring() + ring()[:1]}),
    "ED-269": ed269(polygon()),
    "UTF-16": json.dumps(polygon()).encode("utf-16"),
    "KML": kml(kml_polygon(ring())),
    "KML in a code page": kml(kml_polygon(ring())).encode("cp1252"),
    "KML with a label": kml(
        f"<MultiGeometry><Point><coordinates>25.007,60.003</coordinates></Point>"
        f"{kml_polygon(ring())}</MultiGeometry>"
    ),
    "KMZ": kmz({"doc.kml": LINK, "files/a.kml": kml(kml_polygon(ring())), "a.png": "\0"}),
    "plan": plan(polygons=[fence_polygon(ring(), False)]),
    "waypoints": waypoints((5000, 0, lon_lat(20, 20)), *corner_items(5002)),
    "poly": corner_list(*ring(), ring()[0]),
    "a feature on each line": "\n".join(
        json.dumps(feature(polygon(ring(west, 200, west + 250, 600)))) for west in (200, 350)
    ),
}


@pytest.mark.parametrize("name", SQUARES)
def test_every_format_gives_the_same_square(forbidden, name):
    assert_same(forbidden(SQUARES[name]), SQUARE)


def test_holes_and_parts(forbidden):
    hole, island = ring(300, 300, 500, 500), ring(700, 700, 800, 800)
    expected = SQUARE.difference(box(300, 300, 500, 500)).union(box(700, 700, 800, 800))
    parts = {"type": "MultiPolygon", "coordinates": [[ring(), hole], [island]]}
    assert_same(forbidden(parts), expected)
    both = kml_polygon(ring(), hole) + kml_polygon(island)
    assert_same(forbidden(kml(f"<MultiGeometry>{both}</MultiGeometry>")), expected)


def test_a_mask_over_the_whole_world_leaves_its_hole(forbidden):
    world = [[-180, -90], [180, -90], [180, 90], [-180, 90]]
    shape = forbidden(polygon(world, ring()), start=(400, 400))
    assert_same(box(0, 0, 1000, 1000).difference(shape), SQUARE)


def test_a_zone_across_the_date_line(forbidden):
    origin = (-16.8, 179.996)
    assert_same(forbidden(polygon(ring(origin=origin)), origin=origin), SQUARE)


def test_a_long_edge_is_forbidden_both_as_a_parallel_and_as_a_great_circle(forbidden):
    corners = [[24.5, 60.004], [25.5, 60.004], [25.5, 60.005], [24.5, 60.005]]
    shape, frame = forbidden(polygon(corners)), Frame(ORIGIN)
    (longitude, latitude), *_ = Geod(ellps="WGS84").npts(*corners[2], *corners[3], 1)
    assert latitude > 60.0059  # 100 m north of the parallel
    assert shape.contains(Point(frame.to_xy(latitude - 1e-6, longitude)))
    assert shape.contains(Point(frame.to_xy(60.004 + 1e-6, 25)))
    assert not shape.contains(Point(frame.to_xy(60.004 - 1e-6, 25)))


@given(st.floats(0.5, 450), st.sampled_from(["ED-318", "ED-269", "plan"]))
def test_circles_are_rounded_outwards(forbidden, radius, kind):
    centre = lon_lat(500, 500)
    document = {
        "ED-318": feature({"type": "Point", "coordinates": centre, "extent": {"radius": radius}}),
        "ED-269": ed269({"type": "Circle", "center": centre, "radius": radius}, uomDimensions="FT"),
        "plan": plan(
            circles=[{"inclusion": False, "circle": {"center": centre[::-1], "radius": radius}}]
        ),
    }[kind]
    rim = forbidden(document).exterior
    assert radius <= rim.distance(Point(500, 500))
    assert max(math.dist(corner, (500, 500)) for corner in rim.coords) < radius + 0.3


def test_keep_in_fences_all_apply_and_round_inwards(forbidden):
    circle = {"inclusion": True, "circle": {"center": lon_lat(400, 400)[::-1], "radius": 250}}
    document = plan(polygons=[fence_polygon(ring(), True)], circles=[circle])
    free = box(0, 0, 1000, 1000).difference(forbidden(document, start=(400, 400)))
    assert free.area == pytest.approx(
        SQUARE.intersection(Point(400, 400).buffer(250, 99)).area, 2e-3
    )
    assert max(math.dist(corner, (400, 400)) for corner in free.exterior.coords) < 250.01
    with pytest.raises(InputError, match="inside the no-fly zone outside the fence"):
        forbidden(plan(version=1, polygon=fence_polygon(ring(), True)["polygon"]))


@pytest.mark.parametrize(
    ("lower", "upper", "unit", "references", "is_kept"),
    [
        (0, 99, "M", "AGL AGL", False),
        (0, 100, "M", "AGL AGL", True),
        ("101", None, "M", "AGL AGL", False),
        (0, 300, "FT", "AGL AGL", False),
        (300, 400, "FT", "AGL AGL", True),
        (0, 50, "M", "AGL AMSL", True),
        (500, 900, "M", "AMSL AMSL", True),
        (150, 900, "M", "AGL AMSL", False),
        (0, 50, "NM", "AGL AGL", True),
        (150, 900, None, "AGL AGL", True),
        (0, 0, "M", "AGL AGL", True),
        (150, 50, "M", "AGL AGL", True),
        ("SFC", "200 ft AGL", None, "- -", False),
        ("SFC", "FL20", None, "- -", True),
    ],
)
def test_vertical_limits_at_100_m(forbidden, lower, upper, unit, references, is_kept):
    below, above = references.split()
    layer = {"lower": lower, "upper": upper, "lowerReference": below, "upperReference": above}
    as_ed318 = feature(polygon() | {"layer": layer | {"uom": unit}}, limitedApplicability=[{}])
    as_ed269 = ed269(
        polygon(),
        lowerLimit=lower,
        upperLimit=upper,
        lowerVerticalReference=below,
        upperVerticalReference=above,
        uomDimensions=unit,
    )
    assert forbidden(as_ed318).is_empty == forbidden(as_ed269).is_empty == (not is_kept)


def test_a_digitising_slip_is_mended(forbidden):
    corners = [(200, 200), (601, 200), (600, 199), (600, 600), (200, 600)]
    assert forbidden(polygon([lon_lat(*corner) for corner in corners])).buffer(0.05).covers(SQUARE)


def test_a_national_file_leaves_only_what_is_around_the_area(forbidden):
    places = np.random.default_rng(0).uniform((26, 61), (30, 69), (3000, 2))
    far = [
        feature(polygon((place + np.array([[0, 0], [0.1, 0], [0, 0.1]])).tolist()))
        for place in places
    ]
    assert_same(forbidden({"features": [*far, feature(polygon())]}), SQUARE)


A, B, C, D = ring()
ENTITIES = '<?xml version="1.0"?><!DOCTYPE kml [<!ENTITY a {}>]><kml>&a;</kml>'
REFUSED = {
    "Prison: a point with no radius": feature({"type": "Point", "coordinates": A}),
    "Prison: a line that is not closed": feature({"type": "LineString", "coordinates": ring()}),
    "Prison: has no shape": feature(None),
    "the shape Ellipse is not understood": feature({"type": "Ellipse"}),
    "radius must be above 0": ed269({"type": "Circle", "center": A, "radius": -5}),
    "unit rods is not one of": feature({"type": "Point", "coordinates": A}, radius=2, units="rods"),
    "looks like nautical miles": feature({"type": "Point", "coordinates": A}, radius=0.5),
    "incomplete, as after a broken download; not valid XML": kml(kml_polygon(ring()))[:-40],
    "Esri's JSON": {"geometryType": "esriGeometryPolygon", "features": []},
    "server's error message: {'code': 498": {"error": {"code": 498}},
    "a web page": "<!DOCTYPE html><html><br></html>",
    "it has 3 of its 4 corners": waypoints(*corner_items(5002)[:3]),
    "holds a mission (command 16), not a fence": waypoints(*corner_items(16)),
    "does not end at its first corner": corner_list(*ring()),
    "three different corners": polygon([A, B, A]),
    "pair of finite numbers": polygon([A, B, [math.nan, 60]]),
    "crosses itself": polygon([A, C, B, D]),
    "a hole is not inside": polygon(ring(), ring(700, 700, 800, 800)),
    "not degrees": polygon([[2600000, 1200000]] * 3),
    "its positions are in EPSG:3067": polygon() | {"crs": {"properties": {"name": "EPSG:3067"}}},
    "look swapped; this format's": polygon([[2.9, 101.7], [2.9, 101.8], [3, 101.8]]),
    "look swapped, in this file or in `origin`": polygon([corner[::-1] for corner in ring()]),
    "`features` is given twice": f'{{"features": [{json.dumps(polygon())}], "features": []}}',
    "incomplete, as after a broken download; not valid JSON": json.dumps(polygon())[:-5],
    "nested too deeply": "[" * 100_000,
    "no `features`": {"zones": []},
    "the file is empty": "",
    "`inclusion` must be": plan(polygons=[{"polygon": ring()}]),
    "Örö: a point encloses no area": kml("<Point><coordinates>25,60</coordinates></Point>"),
    "a <track> is not understood": kml("<gx:Track/>"),
    "it links to files/a.kml": LINK,
    "not valid XML": kml("<Polygon>"),
    "XML entities": ENTITIES.format('"aaaa"'),
    "XML entities and DTD": ENTITIES.format('SYSTEM "other.txt"').encode("utf-16"),
    "holds no .kml": kmz({"a.txt": ""}),
    "cannot be unpacked": SQUARES["KMZ"][:-30],
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_understood_is_refused(forbidden, message):
    with pytest.raises(InputError, match=r"no_fly_files: .*zones\.dat: .*" + re.escape(message)):
        forbidden(REFUSED[message])


def test_an_archive_that_unpacks_too_far_is_refused(forbidden):
    with pytest.raises(InputError, match="unpacks to more than the limit of 100 MB"):
        forbidden(kmz({"doc.kml": bytes(MAX_BYTES + 1)}))


def places_in(value):
    """Every (container, key) of a JSON document."""
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    return [place for key in keys for place in [(value, key), *places_in(value[key])]]


@given(st.sampled_from(["collection", "ED-269", "plan", "closed line"]), st.data())
def test_a_damaged_document_loads_or_is_refused_but_never_crashes(forbidden, name, data):
    document = json.loads(json.dumps(SQUARES[name]))
    container, key = data.draw(st.sampled_from(places_in(document)))
    container[key] = data.draw(st.sampled_from([None, True, 0, 1e308, "x", [], [[]], {}, {"a": 1}]))
    try:
        assert forbidden(document).is_valid
    except InputError as error:
        assert "zones.dat" in str(error)


def test_mission_planners_fences_keep_in_and_out(forbidden):
    inside, area = {"start": (220, 220)}, box(0, 0, 1000, 1000)
    fen = corner_list(lon_lat(300, 300), *ring(), ring()[0])
    assert_same(area.difference(forbidden(fen, **inside)), SQUARE)
    holes = [ring(300, 300, 350, 350), ring(400, 300, 450, 350)]
    items = corner_items(5001) + corner_items(5002, holes[0] + holes[1])
    free = area.difference(forbidden(waypoints(*items, (5004, 40, lon_lat(500, 500))), **inside))
    assert free.area == pytest.approx(400**2 - 2 * 50**2 - math.pi * 40**2, rel=1e-3)


@pytest.mark.parametrize(
    ("properties", "metres"),
    [
        ({"radius": 0.03, "uom": "NM"}, 55.56),
        ({"radius": 0.1, "uom": "NM", "upper": 400}, 185.2),
        ({"Radius": "0,2 km"}, 200),
        ({"radius_nm": 0.1}, 185.2),
        ({"radius": {"value": 0.1, "unit": "Nautical Miles"}}, 185.2),
        ({"radius": 0.1, "radiusUnit": "mi", "uom": "ft"}, 160.9),
        ({"radius": 500, "units": "feet"}, 152.4),
        ({"radius": 300, "uom": "ft", "upper": 400}, 300),  # the feet may be the height's
        ({"radius": 300, "altitudeUnit": "ft"}, 300),
        ({"radius": 5, "unit": "m"}, 5),
    ],
)
def test_a_radius_is_converted_from_its_unit(forbidden, properties, metres):
    disc = forbidden(feature({"type": "Point", "coordinates": lon_lat(500, 500)}, **properties))
    assert disc.exterior.distance(Point(500, 500)) == pytest.approx(metres, abs=0.1)


@pytest.mark.parametrize(
    ("marks", "is_whole"),
    [
        ({"properties": {"exceededTransferLimit": True}}, False),
        ({"exceededTransferLimit": True}, False),
        ({"numberMatched": 40, "numberReturned": 1}, False),
        ({"totalFeatures": 40}, False),
        ({"numberMatched": "unknown", "links": [{"rel": "next", "href": "?offset=1"}]}, False),
        ({"links": [{"rel": "prev", "href": "?offset=0"}]}, False),
        ({"count": 1, "next": "?page=2"}, False),
        ({"meta": {"total_pages": 3}}, False),
        ({"remark": "runtime error: Query timed out"}, False),
        ({"exceededTransferLimit": False, "next": None, "links": [{"rel": "self"}]}, True),
        ({"numberMatched": 1, "links": [{"rel": "next"}]}, True),
    ],
)
def test_one_page_of_a_download_is_refused(forbidden, marks, is_whole):
    document = {"type": "FeatureCollection", "features": [feature(polygon())]} | marks
    if is_whole:
        assert_same(forbidden(document), SQUARE)
    else:
        with pytest.raises(InputError, match="incomplete, only one page"):
            forbidden(document)


def test_a_shape_that_is_not_understood_matters_only_if_it_may_be_near(forbidden):
    def airstrip(x, **properties):
        point = {"type": "Point", "coordinates": lon_lat(x, 0)}
        strip = {"properties": {"title": "Airstrip"} | properties, "geometry": point}
        return {"features": [feature(polygon()), strip]}

    assert_same(forbidden(airstrip(40e3, Bufferzone="2 km")), SQUARE)
    assert forbidden(kml("<Point><coordinates>27,61</coordinates></Point>")).is_empty
    assert_same(forbidden(airstrip(500, upper="50 m AGL")), SQUARE)
    for near in (airstrip(20e3), airstrip(40e3, Bufferzone="30 NM")):
        with pytest.raises(InputError, match=r"Airstrip: a point .* latitude 59\.99.*longitude 25"):
            forbidden(near)


@pytest.mark.parametrize(
    ("file", "count", "inside", "altitudes_kept"),
    [
        ("finland_restrictions.geojson", 51, (60.37, 26.35), {30, 100, 200}),
        ("swiss_sample_ed269.json", 1, (46.2155, 6.169), {30, 100, 200}),
        ("aerpaw_exclude_geofence.kml", 1, (35.725, -78.697), {30, 100, 200}),
        ("ed318_example_collection.json", 3, (49.022, 2.655), {30, 100}),
        ("ed318_example_collection.json", 3, (50.1229, 2.6369), {100}),
    ],
)
def test_real_files(shared_data, file, count, inside, altitudes_kept):
    path = shared_data / "zones" / file
    assert sum(len(zone.volumes) for zone in read_zone_file(path)) == count
    for altitude in (30, 100, 200):
        zones = zones_of(path, inside, altitude, (-1e4, -1e4, 1e4, 1e4), start=(-9900, 9900))
        is_kept = any(shape.contains(Point(0, 0)) for shape in zones.values())
        assert is_kept == (altitude in altitudes_kept)
