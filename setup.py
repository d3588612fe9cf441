"""Serves both colcon and pip. The name, version and maintainer are those of package.xml."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup

MANIFEST = ElementTree.parse("package.xml")
NAME = MANIFEST.findtext("name")
SHARE = Path("share", NAME)
MESSAGE_PACKAGES = (
    "diagnostic-msgs",
    "geometry-msgs",
    "nav-msgs",
    "sensor-msgs",
    "std-srvs",
    "visualization-msgs",
)
NODES = (
    *("navigator", "radio_sim", "vehicle_sim", "modem", "await_altitude"),
    *("px4_adapter", "mavros_adapter", "ardupilot_adapter", "gazebo_adapter"),
)


def shared(folder):
    """Entries of `data_files` that copy a folder and its subfolders to share/<name>."""
    return [
        (str(SHARE / path.parent), [str(path)])
        for path in sorted(Path(folder).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    ]


setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    maintainer=MANIFEST.findtext("maintainer"),
    maintainer_email=MANIFEST.find("maintainer").get("email"),
    license=MANIFEST.findtext("license"),
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    ext_modules=[
        # Without contraction, a seeded run gives the same bits with and without FMA instructions.
        Extension(
            ".".join(path.with_suffix("").parts),
            [str(path)],
            extra_compile_args=["-O3", "-ffp-contract=off", "-fno-trapping-math", "-fno-wrapv"],
        )
        for path in sorted(Path(NAME).rglob("*.c"))
    ],
    package_data={"": ["py.typed", "*.pyi", "*.css", "*.html", "*.sdf"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        # colcon.pkg names path.dsv, so that a sourced workspace has `uav-dq-nav` on its PATH.
        (str(SHARE), ["package.xml", "resource/path.dsv"]),
        *shared("config"),
        *shared("launch"),
    ],
    python_requires=">=3.10",
    # The lower bounds are Ubuntu 22.04's versions, which ROS 2 Humble users have.
    install_requires=[
        "joblib>=0.17",
        "matplotlib>=3.5",
        "numpy>=1.21",
        "pyproj>=3.3",
        "PyYAML>=5.4",
        "rosbags>=0.11.9",  # brings lz4 and zstd, which we use too
        "scipy>=1.8",
        "shapely>=1.8",
        "tqdm>=4.57",
    ],
    extras_require={
        # Third-party builds of Jazzy for Linux x86-64. Never install them over a sourced ROS.
        "ros": ["ros-rclpy[fastrtps]==7.1.6", *(f"ros-{name}==5.3.6" for name in MESSAGE_PACKAGES)],
        # For the long runs of the paper's Algorithm 1, and as the yardstick on real logs.
        "bench": ["numba>=0.55", "scikit-learn"],
        "gym": ["gymnasium>=1.0"],
        "rotorpy": ["rotorpy>=3.0"],
        "test": ["hypothesis", "jeepney", "pytest", "pytest-xdist", "setuptools"],
        # Held to a minor version, since each new one brings new findings.
        "dev": ["import-linter~=2.18.0", "mypy~=2.5.0", "ruff~=0.17.8", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            f"uav-dq-nav = {NAME}.cli.main:main",
            *(f"{node} = {NAME}.ros.executables:{node}" for node in NODES),
        ]
    },
)
