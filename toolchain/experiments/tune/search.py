"""Find the word lengths on a few seeds, and confirm them on others.

A whole trial is dear, so cheap float runs first put the possible cuts in order, the most memory for
the least error first. Trials then find, by halving, how far down that list the model still passes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import NamedTuple

from spikeloom.experiments.sweep.summary import PASSING_SHARE
from spikeloom.experiments.tune.trials import Bench, Candidate
from spikeloom.mapper.ir.words import WIDTHS, width_for
from spikeloom.targets import Target

BASELINE = 8  # bits
_SEARCH_SEEDS = 3
# For each attempt, the share of the tolerance that the mean error may be: other seeds need room.
_MARGINS = (0.9, 0.75, 0.6, 0.0)
_ACCURACY_MARGINS = (0.9, 0.4)  # each look at the fresh half can pass by luck one time in 40
_DEVIATIONS = 1.5  # above the mean of eight seeds: one more in ten lies beyond, by Student's t
_MOST_SKIPPED = 3  # cuts that fail, and after which later ones are still tried
_LEAST_SAVING = 0.002  # of all the weights' bits, for which a cut is worth any error
_CHAOS = 0.8  # noise floors: any change at all can cost up to this much


@dataclass(frozen=True)
class Choice:
    candidate: Candidate
    search_seeds: list[int]
    fresh_seeds: list[int]  # which had no part in choosing it
    passed: int  # of the fresh seeds

    @property
    def is_confirmed(self) -> bool:
        return self.passed >= PASSING_SHARE * len(self.fresh_seeds)


class _Cut(NamedTuple):
    labels: tuple[str, ...]
    bits: int


def useful_lengths(target: Target) -> list[int]:
    """Those that fill the room which the target gives them. Any other only loses accuracy."""
    formats = target.formats
    widths = width_for(WIDTHS, formats.narrowest_weight).clip(max=formats.max_weight_bits)
    return sorted(set(widths.tolist()))


def choose(bench: Bench, tolerance: float, n_fresh: int) -> Choice | None:
    """None if nothing passes. A fresh seed that fails joins the search, which starts again. It also
    does if the errors scatter so widely that their passing may have been luck."""
    seeds, choice = list(range(_SEARCH_SEEDS)), None
    for attempt, margin in enumerate(_MARGINS):
        best = _Search(bench, seeds, margin * tolerance).run()
        if best is None:
            break
        if choice and choice.is_confirmed and choice.candidate is best:
            continue
        first = _SEARCH_SEEDS + attempt * n_fresh
        fresh, failed = list(range(first, first + n_fresh)), []
        for seed in fresh:
            if not bench.trial(best, seed, "Confirming").passed:
                failed.append(seed)
                if n_fresh - len(failed) < PASSING_SHARE * n_fresh:
                    fresh = fresh[: fresh.index(seed) + 1]
                    break
        latest = Choice(best, sorted(seeds), fresh, len(fresh) - len(failed))
        if latest.is_confirmed or not (choice and choice.is_confirmed):
            choice = latest
        errors = [trial.error for trial in best.trials.values()]
        if latest.is_confirmed and fmean(errors) + _DEVIATIONS * stdev(errors) <= tolerance:
            break
        seeds = failed + seeds
    return choice


def choose_by_accuracy(bench: Bench, loss: float, least: float) -> Choice | None:
    """The "seeds" are halves of the data: 0 to search on, and 1 to confirm on. `least` is the
    error of a choice that changes no decision."""
    choice = None
    for margin in _ACCURACY_MARGINS:
        search = _Search(bench, [0], least + margin * (loss - least), is_firm=choice is not None)
        if (best := search.run()) is None:
            break
        choice = Choice(best, [0], [1], bench.trial(best, 1, "Confirming").passed)
        if choice.is_confirmed:
            break
    return choice


class _Search:
    def __init__(
        self, bench: Bench, seeds: Sequence[int], limit: float, is_firm: bool = False
    ) -> None:
        """Unless `limit` is firm, it gives way to the usual word length if that passes."""
        self._first_limit = limit if is_firm else float("inf")
        self._bench, self._seeds, self._limit = bench, seeds, limit
        self._lengths = useful_lengths(bench.target)
        self._passing: list[Candidate] = []

    def run(self) -> Candidate | None:
        if (base := self._shortest_for_all()) is None:
            return None
        kept: list[_Cut] = []
        cuts = self._cuts(base)
        for _ in range(_MOST_SKIPPED + 1):
            holding, failing = 0, len(cuts) + 1
            while failing - holding > 1:
                # A later pass seldom gets far, so it starts with the very next cut.
                count = (holding + failing) // 2 if holding or not kept else 1
                lengths = {name: cut.bits for cut in kept + cuts[:count] for name in cut.labels}
                if self._holds(self._bench.candidate(base, lengths), self._limit):
                    holding = count
                else:
                    failing = count
            kept += cuts[:holding]
            cuts = [cut for cut in cuts[failing:] if cut.labels != cuts[holding].labels]
        return min(self._passing, key=lambda candidate: candidate.memory, default=None)

    def _shortest_for_all(self) -> int | None:
        usual = min(BASELINE, self._lengths[-1])
        longer = (bits for bits in self._lengths if bits >= usual)
        limit = self._first_limit
        base = next((b for b in longer if self._holds(self._bench.candidate(b, {}), limit)), None)
        if base is None:
            return None
        # No choice need be better than the one that it replaces.
        self._limit = max(self._limit, self._mean_error(self._bench.candidate(base, {})))
        for bits in reversed([bits for bits in self._lengths if bits < base]):
            if not self._holds(self._bench.candidate(bits, {}), self._limit):
                break
            base = bits
        return base

    def _cuts(self, base: int) -> list[_Cut]:
        """In order of the squared error that each adds, over the memory that it saves."""
        ranked: list[tuple[float, _Cut]] = []
        so_far: dict[tuple[str, ...], tuple[float, float]] = {}
        longer = base
        for bits in reversed([bits for bits in self._lengths if bits < base]):
            damages = self._bench.damages(bits)
            total = base * sum(group.weights for group in damages.groups)
            chaos = min([_CHAOS, *damages.ratios])
            for (labels, weights), ratio in zip(damages.groups, damages.ratios, strict=True):
                saving, harm = weights * (longer - bits), max(ratio**2 - chaos**2, ratio**2 / 10)
                earlier_harm, earlier_price = so_far.get(labels, (0.0, 0.0))
                price = max((harm - earlier_harm) / saving, earlier_price)
                so_far[labels] = harm, price
                # What is far out by itself cannot pass in company.
                if saving >= _LEAST_SAVING * total and ratio <= 2 * self._limit:
                    ranked.append((price, _Cut(labels, bits)))
            longer = bits
        return [cut for _, cut in sorted(ranked, key=lambda entry: entry[0])]

    def _holds(self, candidate: Candidate, limit: float) -> bool:
        """One that is too large for the target holds too, since shorter words may make it fit."""
        stage = f"Trying choice {self._bench.candidates.index(candidate) + 1}"
        for seed in self._seeds:
            trial = self._bench.trial(candidate, seed, stage)
            if not (trial.refusal or trial.passed):
                return False
        if self._mean_error(candidate) > limit:
            return False
        if not any(candidate.trials[seed].refusal for seed in self._seeds):
            self._passing.append(candidate)
        return True

    def _mean_error(self, candidate: Candidate) -> float:
        return fmean(candidate.trials[seed].error for seed in self._seeds)
