"""Run a script that was written for sPyNNaker, to its end, on an emulated machine.

usage: python -m spikeloom.pynn SCRIPT.py [ITS ARGUMENTS]
"""

import runpy
import sys
from pathlib import Path

from spikeloom.jobs.spinnaker_imports import as_spinnaker

if __name__ == "__main__":
    if len(sys.argv) < 2 or not Path(sys.argv[1]).is_file():
        sys.exit(__doc__)
    del sys.argv[0]
    sys.path[0] = str(Path(sys.argv[0]).resolve().parent)
    with as_spinnaker():
        runpy.run_path(sys.argv[0], run_name="__main__")
