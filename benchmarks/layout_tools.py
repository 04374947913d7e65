"""What the placement, routing and table benchmarks share."""

import json
import os
import resource
import subprocess
import sys
from pathlib import Path

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def public_folder() -> Path:
    """Return the folder that holds `data/` and `tools/`."""
    if not os.environ.get("SPIKELOOM_DATA"):
        sys.exit("Skipped: SPIKELOOM_DATA is not set.")
    return Path(os.environ["SPIKELOOM_DATA"])


def run_json(*words: object) -> tuple[dict, float]:
    """Run a command. Return the JSON on its last line of output, and its CPU seconds."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        [str(word) for word in words], capture_output=True, text=True, env=os.environ | ONE_THREAD
    )
    if done.returncode:
        sys.exit(f"{' '.join(map(str, words))} failed:\n{done.stderr}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return json.loads(done.stdout.splitlines()[-1]), seconds
