"""Made-up measurements, and a way to compare them that does not depend on indices."""

import numpy as np
from hypothesis import strategies as st

from uav_dq_nav import Reading
from uav_dq_nav.coverage.measurements import Measurements
from uav_dq_nav.coverage.records import Survey

_levels = st.none() | st.integers(-3, 3).map(float)
_readings = st.builds(
    Reading, st.sampled_from(["", "a", "b", "東"]), _levels, _levels, st.booleans()
)
_reports = st.lists(_readings.filter(lambda r: (r.sinr_db, r.rsrp_dbm) != (None, None)), max_size=3)
_places = st.tuples(st.sampled_from([1, 2, 7]), st.just(1), st.sampled_from([50, 51, 80]))
# The dates, the places and the reports of a few consecutive reports.
flights = st.lists(st.tuples(st.integers(0, 9), _places, _reports), min_size=1, max_size=8).map(
    lambda rows: tuple(map(list, zip(*rows, strict=True)))
)


def measured(*flown, source="one"):
    measurements = Measurements(5.0)
    for flight in flown:
        measurements.add_reports(source, *flight)
    return measurements


def survey_of(dates, places, reports, doubtful=()):
    rows = [(k, r) for k, report in enumerate(reports) for r in report or [Reading("")]]
    report = np.array([k for k, _ in rows])
    return Survey(
        *np.array(places, float)[report].T,
        np.array(dates, float)[report],
        report,
        np.array([r.station for _, r in rows], object),
        np.array([r.serving for _, r in rows]),
        np.array([r.sinr_db for _, r in rows], float),
        np.array([r.rsrp_dbm for _, r in rows], float),
        np.array(doubtful, float).reshape(-1, 3),
    )


def named(measurements):
    """The records as text, with names in the place of indices."""
    stations, lines = np.array([*measurements.stations, ""]), []
    for record in measurements.records:
        values = {name: np.round(record[name], 4) + 0.0 for name in record.dtype.names}
        values |= {name: stations[record[name]] for name in ("serving", "cell")}
        values = {name: value.tolist() for name, value in values.items()}
        lines.append(str(values | {"source": measurements.sources[record["source"]]}))
    return lines


def contents(memory):
    """A memory as plain values, by walking its attributes, so that none is left out of a file."""
    measurements = memory.measurements
    return vars(memory) | {
        "has_set_flight": None,
        "weights": [(name, array.tolist()) for name, array in memory.weights.items()],
        "measurements": (measurements.size, measurements.changed, sorted(named(measurements))),
    }


def add_line(memory, source, y, dates=0.0, level=10.0):
    """Ten reports along x, each in a bin of its own. A source with a dot in its name is a log."""
    places = [(100.0 + 10 * k, y, 60.0) for k in range(10)]
    flight = dates + np.arange(10), places, [[Reading("west", level, -80.0)]] * 10
    if "." in source:
        memory.add_log(source, f"{int(y):08x}{int(level)}", survey_of(*flight))
    else:
        memory.measurements.add_reports(source, *flight)
    return memory
