"""95% confidence intervals."""

import math

_Z = 1.959963984540054


def wilson_interval(share: float, trials: float) -> tuple[float, float]:
    """For a share of successes. Unlike resampling, it leaves room for doubt after ten of ten."""
    weight = _Z**2 / trials
    half = math.sqrt(weight * (share * (1 - share) + weight / 4))
    low, high = ((share + weight / 2 + side * half) / (1 + weight) for side in (-1, 1))
    return max(min(low, share), 0.0), min(max(high, share), 1.0)


def paired_interval(lost: int, gained: int, trials: int) -> tuple[float, float]:
    """For the difference of two shares of the same trials, of which so many went each way.

    It is the adjusted Wald interval of Bonett and Price (2012), which adds one trial to each way.
    """
    down, up = (lost + 1) / (trials + 2), (gained + 1) / (trials + 2)
    half = _Z * math.sqrt((down + up - (down - up) ** 2) / (trials + 2))
    return max(down - up - half, -1.0), min(down - up + half, 1.0)
