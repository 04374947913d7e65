"""Train the rate network of `delay-ramp` by backpropagation through time.

usage: python -m spikeloom.models.delay.train_ramp OUTPUT.npz
"""

import sys
from pathlib import Path

import numpy as np

from spikeloom.models.delay import comparison as task
from spikeloom.models.delay.units import TAU, Weights

UNITS, BATCH, UPDATES = 16, 32, 5000
STEP = 0.025  # seconds
TIMES = STEP * np.arange(1, round(task.DURATION / STEP) + 1)
LEAST_GAP = 4.0  # Hz, between the two frequencies
# Spiking units add noise, and each gets its tanh slightly wrong in a way that lasts.
NOISE, LASTING_ERROR = 0.02, 0.003
# Penalties: on large states, on needless movement during the delay, and on large weights.
SIZE_COST, MOVEMENT_COST, WEIGHT_COST = 0.01, 200.0, 2e-4
SETTLED = task.FIRST_END + 0.2
WAITING = (TIMES > SETTLED) & (TIMES <= task.SECOND_START)


def trials(count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The inputs and the wanted outputs, choice and anticipation: both (steps, count, 2)."""
    pairs = rng.uniform(task.LOWEST, task.HIGHEST, (10 * count, 2))
    first, second = pairs[np.abs(pairs[:, 0] - pairs[:, 1]) >= LEAST_GAP][:count].T
    inputs = np.array([task.vibration(t - STEP / 2, first, second) for t in TIMES])
    wanted = np.broadcast_arrays(np.sign(second - first), task.anticipation(TIMES)[:, None])
    return inputs, np.stack(wanted, axis=-1)


def loss_and_gradient(
    weights: Weights, inputs: np.ndarray, wanted: np.ndarray, noise: np.ndarray
) -> tuple[float, Weights]:
    """`noise` is added to each unit's drive, and is (steps, trials, units)."""
    leak, count = STEP / TAU, inputs.shape[1]
    drive = inputs @ weights.inputs.T + weights.bias + noise
    states = np.zeros((len(TIMES) + 1, *drive.shape[1:]))
    for i, x in enumerate(states[:-1]):
        states[i + 1] = x + leak * (np.tanh(x) @ weights.recurrent.T + drive[i] - x)
    rates = np.tanh(states)

    judged = np.column_stack([TIMES > task.ANSWER_START, WAITING])
    share = (judged / judged.sum(axis=0) / count)[:, None]
    error = rates[1:] @ weights.outputs.T - wanted
    movement = np.diff(states, axis=0) * WAITING[:, None, None]
    per_state = 1 / (len(TIMES) * count)
    loss = np.sum(share * error**2) + WEIGHT_COST * sum(np.sum(w**2) for w in weights)
    loss += per_state * (SIZE_COST * np.sum(states**2) + MOVEMENT_COST * np.sum(movement**2))

    slope = 1 - rates**2
    by_state = 2 * per_state * SIZE_COST * states
    by_state[1:] += (2 * share * error) @ weights.outputs * slope[1:]
    by_state[1:] += 2 * per_state * MOVEMENT_COST * movement
    by_state[:-1] -= 2 * per_state * MOVEMENT_COST * movement
    for i in reversed(range(len(TIMES))):
        later = by_state[i + 1]
        by_state[i] += (1 - leak) * later + leak * (later @ weights.recurrent) * slope[i]
    by_drive, over = leak * by_state[1:], ((0, 1), (0, 1))
    gradient = (
        np.tensordot(by_drive, rates[:-1], over),
        np.tensordot(by_drive, inputs, over),
        by_drive.sum(axis=(0, 1)),
        np.tensordot(2 * share * error, rates[1:], over),
    )
    decayed = (g + 2 * WEIGHT_COST * w for g, w in zip(gradient, weights, strict=True))
    return float(loss), Weights(*decayed)


def train(updates: int = UPDATES, seed: int = 0) -> Weights:
    """Adam, from units that each almost hold their own value."""
    rng = np.random.default_rng(seed)
    weights = Weights(
        0.9 * np.eye(UNITS) + rng.normal(0, 0.03, (UNITS, UNITS)),
        rng.normal(0, 0.1, (UNITS, 2)),
        np.zeros(UNITS),
        rng.normal(0, 0.1, (2, UNITS)),
    )
    moments = [np.zeros((2, *w.shape)) for w in weights]
    for update in range(1, updates + 1):
        noise = rng.normal(0, NOISE, (len(TIMES), BATCH, UNITS))
        noise += rng.normal(0, LASTING_ERROR, (BATCH, UNITS))
        loss, gradient = loss_and_gradient(weights, *trials(BATCH, rng), noise)
        clip = max(1.0, np.sqrt(sum(np.sum(g**2) for g in gradient)))
        rate = 0.003 * (1 - update / updates)
        for w, g, (mean, square) in zip(weights, gradient, moments, strict=True):
            mean += 0.1 * (g / clip - mean)
            square += 0.01 * ((g / clip) ** 2 - square)
            w -= rate * mean / (np.sqrt(square) + 1e-8)
        if update % 500 == 0:
            print(f"update {update}: loss {loss:.3f}", file=sys.stderr)
    return weights


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).parent.is_dir():
        sys.exit(__doc__)
    np.savez(sys.argv[1], **train()._asdict())
