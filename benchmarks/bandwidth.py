"""How far each large kernel of a tick is from the limit that memory bandwidth sets.

usage: python -m benchmarks.bandwidth

It runs `binding` on one thread, with every tick's packets stepped. A kernel's bytes are those of
the arrays that it must read in a tick. Its limit is the time for a plain sum over as many bytes,
which lie in the same level of the cache as the model does.
"""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

import spikeloom
from benchmarks.speed_worker import binding
from spikeloom.emulator.cycle import network, receivers
from spikeloom.emulator.cycle.repeats import Repeats
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.emulator.runner import Runner

TICKS = 500


@numba.njit
def total(words: np.ndarray) -> int:
    found = 0
    for i in range(len(words)):
        found += words[i]
    return found


def bytes_a_second(size: int) -> float:
    words, seconds = np.ones(size // 8, np.int64), []
    for _ in range(200):
        start = time.perf_counter()
        total(words)
        seconds.append(time.perf_counter() - start)
    return size / float(np.median(seconds))


def size_of(*parts: Any) -> int:
    return sum(size_of(*p) if isinstance(p, tuple) else getattr(p, "nbytes", 0) for p in parts)


def bytes_by_kernel(engine: FixedEngine) -> dict[str, int]:
    timing = engine.timing
    t, inputs, own = timing.cores._tables, timing.cores._inputs, timing.traffic.receivers
    fabric, arrivals = timing.traffic.network.fabric, timing._arrivals
    segments, peaks = engine.image.program.segments, engine.counters().peaks
    rows = engine.image.neurons.populations.n_rows
    events, sent = len(arrivals) * fabric.log.itemsize, len(timing.traffic.sent)
    decoded = int(peaks.mean_spikes @ rows) * t.decoders.itemsize + 4 * len(segments.size)
    return {
        "_step_tuned": size_of(t.encoders, t.late_shift, t.bias, t.voltage, t.owed) + decoded,
        "_fill_slots": size_of(inputs.payloads, inputs.of_values, inputs.channels, inputs.slots),
        "_deliver_to_workers": size_of(arrivals, inputs.payloads, t.outbox),
        "advance": size_of(fabric.queues, fabric.links) + sent * fabric.packets.itemsize + events,
        "receive": size_of(own.subscriptions, own.taken, arrivals) + events,
    }


def timed(work: Callable[..., Any], name: str, seconds: Counter) -> Callable[..., Any]:
    def run(*arguments: Any) -> Any:
        start = time.perf_counter()
        result = work(*arguments)
        seconds[name] += time.perf_counter() - start
        return result

    return run


def main() -> None:
    Repeats.keep = lambda *_: None
    image, seconds = spikeloom.map(binding())._image, Counter()
    engine = FixedEngine(image, options=RunOptions("cycle", threads=1))
    engine.run(100)
    sizes, steps = bytes_by_kernel(engine), []
    for step in engine._runner.steps:
        if callable(step):
            steps.append(step)
            continue
        runner, name = Runner([step], 1), step[-1].kernel.py_func.__name__
        runner.tick = engine._runner.tick
        runner.link()
        steps.append(timed(lambda _, runner=runner: runner.run(), name, seconds))
    network.advance = timed(network.advance, "advance", seconds)
    receivers.receive = timed(receivers.receive, "receive", seconds)
    for tick in range(engine._runner.tick, engine._runner.tick + TICKS):
        for step in steps[:-1]:  # the last one fills the probes
            step(tick)
    rate = bytes_a_second(sum(sizes.values()))
    print(f"A plain sum reads {rate / 1e9:.0f} GB a second.")
    print("| Kernel | MB a tick | Microseconds | Times its limit |")
    for name, size in sizes.items():
        each = seconds[name] / TICKS
        print(f"| `{name}` | {size / 1e6:.2f} | {each * 1e6:.0f} | {each * rate / size:.1f} |")


if __name__ == "__main__":
    main()
