"""Logistic regression for many small problems at once."""

import numpy as np

_PENALTY = 0.1  # on the squared weights, with the samples scaled to a mean square length of 1
_NEWTON_STEPS = 6


def fit(positive: np.ndarray, negative: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights (problems, features) and biases (problems,) that are positive for the first class.

    Both classes are (problems, samples, features). They are the same size, so the boundary is put
    through their common mean. There are far fewer samples than features: it solves for a
    coefficient for each sample.
    """
    samples = np.concatenate([positive, negative], axis=1)
    wanted = np.repeat([1.0, 0.0], positive.shape[1])[:, None]
    centre = samples.mean(axis=1)
    samples -= centre[:, None]
    scale = np.mean(np.sum(samples**2, axis=2), axis=1)
    scale = np.where(scale > 0, scale, 1)[:, None, None]
    kernel = samples @ samples.swapaxes(1, 2) / scale
    coefficients = np.zeros((len(samples), len(wanted), 1))
    for _ in range(_NEWTON_STEPS):
        chance = (1 + np.tanh(kernel @ coefficients / 2)) / 2
        curvature = chance * (1 - chance) * kernel + _PENALTY * np.eye(len(wanted))
        coefficients += np.linalg.solve(curvature, wanted - chance - _PENALTY * coefficients)
    weights = np.sum(coefficients * samples / scale, axis=1)
    return weights, -np.sum(weights * centre, axis=1)
