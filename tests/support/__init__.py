"""What the test suites of every language share."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# For an install that compiles. It has to work, not to be fast, and the dependencies are kept.
QUICK_BUILD = os.environ | {
    "CARGO_TARGET_DIR": str(ROOT / "target/installs"),
    "CARGO_PROFILE_RELEASE_OPT_LEVEL": "0",
    "CARGO_PROFILE_RELEASE_LTO": "off",
}
