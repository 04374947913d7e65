"""Plot the error of every choice that was tried against its memory."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from spikeloom.experiments.sweep.figure import label_errors, name_of
from spikeloom.experiments.sweep.trial import Conditions
from spikeloom.experiments.tune.trials import Candidate
from spikeloom.reports.figures.style import BAD, CHIP, FLOAT

_LEAST_ERROR = 0.01  # an exact run still needs a logarithm


def draw_tuning(
    candidates: Sequence[Candidate], chosen: Candidate | None, conditions: Conditions, is_loss: bool
) -> Figure:
    """All the candidates must have fitted the target."""
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.subplots()

    def places(some: Sequence[Candidate]) -> tuple[list[int], list[float]]:
        return [c.memory for c in some], [max(c.error, _LEAST_ERROR) for c in some]

    uniform = sorted((c for c in candidates if not c.word_lengths), key=lambda c: c.bits)
    axes.plot(*places(uniform), "s-", color=FLOAT, lw=1, ms=5, label="one length for all")
    for candidate, *place in zip(uniform, *places(uniform), strict=True):
        at = place[0], place[1]
        axes.annotate(f"{candidate.bits} bits", at, (6, 6), textcoords="offset points", size=8)
    if mixed := [c for c in candidates if c.word_lengths]:
        axes.plot(*places(mixed), "o", color=CHIP, mfc="none", label="mixed lengths")
    if chosen:
        axes.plot(*places([chosen]), "*", color=CHIP, ms=15, label="chosen")
    axes.axhline(conditions.tolerance, color=BAD, ls="--", lw=1, label="tolerance")
    label_errors(axes)
    axes.set(title=name_of(conditions), ylabel="error / noise floor, on the worst seed")
    if is_loss:
        axes.set(ylabel="points of accuracy lost, at most")
    axes.set(xlabel="memory of the weights", xlim=(0, 1.15 * max(c.memory for c in candidates)))
    axes.xaxis.set_major_formatter(EngFormatter("B"))
    figure.legend(loc="outside lower center", ncols=4)
    return figure
