"""What a comparison says of one machine."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel

from spikeloom.experiments.compare.binding import Gain
from spikeloom.reports import phrases
from spikeloom.results.schema import Results, missed_time
from spikeloom.results.schema.machine import Power

_RESTS_ON = {  # the field of a report that each of a row's comes from
    "cores": "planned_cycles",
    "chips": "planned_cycles",
    "margin": "timing_margin",
    "shortest_tick": "planned_shortest_tick",
}


class Row(BaseModel):
    """docs/compare.md says what each field means."""

    name: str
    target: str
    fits: bool = False
    reason: str = ""
    cores: int | None = None
    chips: int | None = None
    boards: int | None = None
    real_time: bool | None = None
    margin: float | None = None
    shortest_tick: float | None = None
    energy: float | None = None
    work_energy: float | None = None
    machine_energy: float | None = None
    power: Power | None = None
    error: float | None = None
    verdict: str | None = None
    binding_limit: str | None = None
    gain: float | None = None
    gains: list[Gain] = []
    estimated: list[str] = []
    notes: list[str] = []


def refused_row(target: str, reason: str, gains: Sequence[Gain]) -> Row:
    return Row(name=target, target=target, reason=reason, **_binding(gains))


def row_of(name: str, results: Results, gains: Sequence[Gain], notes: Sequence[str] = ()) -> Row:
    mapping, run, verification = results.mapping, results.run, results.verification
    assert mapping is not None and mapping.power is not None
    power, scale = (run.power, run.time_scale) if run and run.power else (None, mapping.time_scale)
    power, tick = power or mapping.power, mapping.planned_shortest_tick
    # A machine that cannot keep up must be slowed, and then idles for longer.
    seconds = scale if mapping.real_time else max(scale, (tick or 0) / mapping.dt)
    work = power.work * scale
    margins = [part.timing_margin for part in (mapping, run) if part]
    margin = min(margin for margin in margins if margin is not None)
    is_slowed = mapping.time_scale > 1 and not mapping.real_time

    notes = [*notes, *mapping.fit_notes]
    if run and missed_time(run):
        notes.append(f"The run missed real time: {phrases.losses(run)}.")
    error = None
    verdict: str | None = None
    if verification:
        error, verdict = max(probe.ratio for probe in verification.probes), verification.verdict
        notes += map(phrases.sentence, verification.failures)
    elif results.trial:
        verdict = "PASSED" if results.trial.passed else "FAILED"
    if (compared := verification or results.trial) and compared.superseded:
        error, verdict = None, "NOT VERIFIED"
    estimated = [own for own, field in _RESTS_ON.items() if field in mapping.estimates]
    return Row(
        name=name,
        target=mapping.target,
        fits=True,
        **mapping.model_dump(include={"cores", "chips", "boards", "real_time"}),
        margin=0.0 if is_slowed else max(margin, 0.0),
        shortest_tick=tick,
        energy=work + (power.chips - power.work) * seconds,
        work_energy=work,
        machine_energy=work + (power.machine - power.work) * seconds,
        power=power,
        error=error,
        verdict=verdict,
        estimated=[*estimated, "energy", "work_energy", "machine_energy", "power"],
        notes=notes,
        **_binding(gains),
    )


def _binding(gains: Sequence[Gain]) -> dict[str, Any]:
    """No limit binds if none is worth easing. One that a refusal names binds all the same."""
    best = next((gain for gain in gains[:1] if gain.share or gain.measure == "fit"), None)
    return {"gains": gains, "binding_limit": best and best.limit, "gain": best and best.share}
