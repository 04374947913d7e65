"""How fast an ensemble's neurons fire together. No value drives them all to their `max_rates`."""

import nengo
import numpy as np
from nengo.builder.ensemble import BuiltEnsemble

_POINTS = 6


def busiest_share(neuron_type: nengo.neurons.NeuronType, built: BuiltEnsemble) -> float:
    """The most that their mean rate comes to within the radius, as a share of the mean `max_rates`.

    It is sought on the radius: where the encoders lean, opposite that, and in a few other places.
    """
    lean = built.encoders.sum(axis=0)
    points = np.vstack([lean, -lean, built.eval_points[:_POINTS]])
    points = points / np.linalg.norm(points, axis=1, keepdims=True).clip(1e-300)
    along = np.vstack([points @ built.encoders.T, np.ones(len(built.bias))])
    with np.errstate(all="ignore"):
        means = neuron_type.rates(along, built.gain, built.bias).clip(0).mean(axis=1)
        share = means[:-1].max() / means[-1]
    return float(share) if np.isfinite(share) else 1.0
