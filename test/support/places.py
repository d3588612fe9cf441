"""Where the checkout's files are."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "test" / "data"
SMALL = DATA / "small.yaml"
SHARED = ROOT.parent / "shared"  # other people's files, which are not ours to ship
