import os
from pathlib import Path

import pytest


def public_file(name):
    """Return the path of a file that the project does not ship, or skip the test."""
    if not os.environ.get("SPIKELOOM_DATA"):
        pytest.skip("SPIKELOOM_DATA is not set")
    return Path(os.environ["SPIKELOOM_DATA"], name)
