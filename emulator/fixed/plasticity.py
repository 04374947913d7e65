"""STDP in fixed point. Traces have the format of a cell's states."""

from spikeloom.common.compiler import inlined
from spikeloom.emulator.cells import CellTables, pairs_of, past_spike
from spikeloom.emulator.fixed.arithmetic import shifted
from spikeloom.emulator.kernels import widen
from spikeloom.mapper.ir.cells import FACTOR_BITS, LARGEST_STATE, STATE_BITS

_WHOLE, _ONE = 1 << FACTOR_BITS, 1 << STATE_BITS
_CUBIC = 11603095, 3878238, 663750  # 2 ** -x, to within 1e-4 from 0 to 1


@inlined
def learn(t: CellTables, i: int, sent: int) -> tuple[int, bool]:
    """For a spike that was sent in that tick. Gives the number of its potentiating pairs, and
    whether the cell had forgotten any."""
    now, cell, delay = t.now, t.plastic.cell[i], t.plastic.delay[i]
    rule, weight, last = t.rules[t.plastic.rule[i]], t.plastic.weight[i], now.heard_at[i]
    first, end, latest, has_forgotten = pairs_of(t, i, sent)
    for number in range(first, end):
        ticks = now.fired_at[past_spike(t, cell, number)] + delay - last
        trace = _faded(now.heard_trace[i], ticks, rule.forgetting)
        room = rule.most - weight if rule.is_multiplicative else widen(rule.most)
        weight = min(weight + _change(rule.potentiation, trace, room), rule.most)
    if latest >= 0:
        place = past_spike(t, cell, latest)
        ticks = sent - delay - now.fired_at[place]
        trace = _faded(now.fired_trace[place], ticks, t.forgetting[cell])
        room = weight - rule.least if rule.is_multiplicative else widen(rule.most)
        weight = max(weight - _change(rule.depression, trace, room), rule.least)
    now.heard_trace[i] = _raised(now.heard_trace[i], sent - last, rule.forgetting)
    t.plastic.weight[i], now.heard_at[i] = weight, sent
    return end - first, has_forgotten


@inlined
def remember(t: CellTables, cell: int, tick: int) -> None:
    now, count = t.now, t.now.n_fired[cell]
    before, place = past_spike(t, cell, count - 1), past_spike(t, cell, count)
    trace = _raised(now.fired_trace[before], tick - now.fired_at[before], t.forgetting[cell])
    now.fired_at[place], now.fired_trace[place] = tick, trace
    now.n_fired[cell] += 1


@inlined
def _faded(trace: int, ticks: int, forgetting: int) -> int:
    halvings = ticks * forgetting
    if not 0 <= halvings < 31 << FACTOR_BITS:
        return 0
    x = halvings & (_WHOLE - 1)
    slope = _CUBIC[0] - (x * (_CUBIC[1] - (x * _CUBIC[2] >> FACTOR_BITS)) >> FACTOR_BITS)
    kept = _WHOLE - (x * slope >> FACTOR_BITS)
    return trace * kept >> FACTOR_BITS >> (halvings >> FACTOR_BITS)


@inlined
def _raised(trace: int, ticks: int, forgetting: int) -> int:
    return min(_faded(trace, ticks, forgetting) + _ONE, LARGEST_STATE)


@inlined
def _change(amount: int, trace: int, room: int) -> int:
    """A share of `room`. More than all of it would reach the bound as well."""
    return shifted(min(shifted(amount * trace, STATE_BITS), _WHOLE) * room, FACTOR_BITS)
