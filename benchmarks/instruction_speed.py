"""ARM instructions a second on one host core: in a whole run, and alone beside unicorn.

usage: python -m benchmarks.instruction_speed

The code is the runtime's. The whole run is of a 64-dimensional circular convolution, and the lone
core has 1,000 LIF neurons in 8 dimensions. Times are CPU seconds, and the median of five. Unicorn
translates the code for the host, and counts no cycles.
"""

import time
from collections.abc import Callable
from functools import partial

import nengo
import numpy as np

from spikeloom.emulator.arm.loading import NO_PACKETS, LoadedCores
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.mapper.backend.memory import WORKERS, lay_out_cores
from spikeloom.models import BUILTIN
from tests.emulator.arm.test_runtime import OnUnicorn
from tests.running import image_of

TICKS = 200


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def whole_run() -> None:
    image = image_of(BUILTIN["convolution"](dimensions=64).network)
    engine = FixedEngine(image, options=RunOptions("instruction", threads=1))
    engine.run(1)  # compiles the kernels
    taken, profile = seconds(partial(engine.run, TICKS)), engine.counters().profile
    assert profile is not None
    rate, each = profile.instructions / 5 / taken, taken / TICKS / image.program.n_cores
    print(f"A whole run: {rate / 1e6:.0f} M instructions a second, {1e3 * each:.2f} ms a core-tick")


def lone_core() -> None:
    with nengo.Network(seed=0) as net:
        nengo.Probe(nengo.Ensemble(1000, 8)[0])
    image, first = image_of(net), np.arange(1)
    loaded, ticks = LoadedCores(image, first, 1.0), iter(range(10**9))
    ours = seconds(lambda: [loaded.run_tick(WORKERS, next(ticks)) for _ in range(TICKS)])
    (memory,) = lay_out_cores(image, first, stream_ticks=4)
    theirs = seconds(lambda: OnUnicorn(memory).run([NO_PACKETS] * TICKS))
    rate = loaded.processors.cores["instructions"][0] / 5 / ours
    print(f"A lone core: {rate / 1e6:.0f} M instructions a second, {theirs / ours:.2f}× unicorn")


if __name__ == "__main__":
    whole_run()
    lone_core()
