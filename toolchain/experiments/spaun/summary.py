"""Scores, with Wilson's intervals, from the records of a battery."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from spikeloom.common.messages import table
from spikeloom.experiments.spaun import curves
from spikeloom.experiments.spaun.battery import Record
from spikeloom.experiments.spaun.subject import FIRST_BRAIN
from spikeloom.models.spaun.tasks import BANDIT_BLOCK

_FEWEST_FOR_A_FIT = 3


def summarise(records: Sequence[Record]) -> dict[str, Any]:
    """`scores` has a row for each task, engine and memory. `agreement` is between the engines."""
    groups, answers = defaultdict(list), defaultdict(list)
    for r in records:
        groups[r.task, r.engine, r.memory].append(r)
        answers[r.task, r.number, r.memory, r.brain_seed].append(r.answers)
    pairs = [both for both in answers.values() if len(both) == 2]
    return {
        "scores": [_score(*key, group) for key, group in groups.items()],
        "agreement": {"same": sum(a == b for a, b in pairs), "trials": len(pairs)},
    }


def as_text(summary: dict[str, Any]) -> str:
    rows = [("Task", "Engine", "Trials", "Right", "95% interval", "")]
    for score in summary["scores"]:
        details = "; ".join(
            f"{name.replace('_', ' ')} " + " ".join(f"{x:.2f}" for x in np.atleast_1d(value))
            for name, value in score["details"].items()
        )
        memory = "" if score["memory"] == FIRST_BRAIN.memory else f", {score['memory']}"
        rows.append((score["task"] + memory, score["engine"], *_columns(score), details))
        rows += [(f"  {name}", "", *_columns(part), "") for name, part in score["parts"].items()]
    lines = table(rows, "<<>>><")
    if summary["agreement"]["trials"]:
        same = "Float and chip wrote the same in {same} of {trials} trials."
        lines.append(same.format(**summary["agreement"]))
    return "\n".join(lines)


def _columns(share: dict[str, Any]) -> tuple[str, str, str]:
    interval = "{:.0%} to {:.0%}".format(*share["interval"])
    return str(share["trials"]), f"{share['right']:.0%}", interval


def _score(task: str, engine: str, memory: str, records: Sequence[Record]) -> dict[str, Any]:
    return {
        "task": task,
        "engine": engine,
        "memory": memory,
        **_fields(curves.share_right(records)),
        "details": _details(task, records),
        "parts": {name: _fields(share) for name, share in _parts(task, records).items()},
    }


def _fields(share: curves.Share) -> dict[str, Any]:
    return {"trials": share.trials, "right": share.right, "interval": list(share.interval)}


def _parts(task: str, records: Sequence[Record]) -> dict[str, curves.Share]:
    parts = curves.shares_by("family", records)
    if task == "A0" and (like := curves.copy_likeness(records)):
        parts["nearest its original"] = like
    if task.startswith("A3"):
        parts["all items"] = curves.share(curves.recalled(records).mean(axis=1).tolist())
        parts |= {f"item {i}": share for i, share in enumerate(curves.recall_curve(records), 1)}
    if task.startswith("A5"):
        parts |= {f"item {i}": share for i, share in curves.shares_by("asked", records).items()}
    if len(brains := curves.shares_by("brain_seed", records)) > 1:
        parts |= {f"brain {seed}": share for seed, share in brains.items()}
    return parts


def _details(task: str, records: Sequence[Record]) -> dict[str, Any]:
    if task.startswith("A3"):
        return {"right_by_position": [share.right for share in curves.recall_curve(records)]}
    match task:
        case "A0":
            return _style_correlations(records)
        case "A2":
            right = np.array([np.equal(record.answers, record.expected) for record in records])
            late = right.reshape(len(right), -1, BANDIT_BLOCK)[:, :, BANDIT_BLOCK // 2 :]
            return {
                "best_arm_late_in_each_block": late.mean(axis=(0, 2)).tolist(),
                "choices_not_made": sum(
                    a not in ("0", "1", "2") for r in records for a in r.answers
                ),
            }
        case "A4":
            return _counting_rate(records) | _counting_spread(records)
    return {}


def _style_correlations(records: Sequence[Record]) -> dict[str, float]:
    styles = np.array([(r.seen_style, r.drawn_style) for r in records if r.seen_style])
    if len(styles) < _FEWEST_FOR_A_FIT:
        return {}
    return {
        f"{name}_correlation": float(np.corrcoef(styles[:, :, i].T)[0, 1])
        for i, name in enumerate(("slant", "width"))
        if np.ptp(styles[:, :, i], axis=0).all()
    }


def _counting_rate(records: Sequence[Record]) -> dict[str, float]:
    timed = [record for record in records if record.response_time is not None]
    counts = [int(record.stimulus.rpartition("[")[2][0]) for record in timed]
    if len(timed) < _FEWEST_FOR_A_FIT or len(set(counts)) < 2:
        return {}
    line = stats.linregress(counts, [record.response_time for record in timed])
    return {"seconds_per_count": float(line.slope), "linear_fit_r": float(line.rvalue)}


def _counting_spread(records: Sequence[Record]) -> dict[str, list[float]]:
    """Between brains, for the counts that more than one has done."""
    times = curves.counting_times(records)
    spreads = [(n, s.mean, s.deviation) for n, s in times.items() if s.deviation is not None]
    names = "counts", "mean_seconds", "deviation_seconds"
    return dict(zip(names, map(list, zip(*spreads, strict=True)), strict=False))
