"""STDP, for both engines. A weight is brought up to date when a spike reaches its synapse.

All of a delay is in the dendrite, so a cell's own spikes reach the synapse that much later.
"""

from typing import Any

from spikeloom.common.compiler import inlined
from spikeloom.emulator.cells import CellTables
from spikeloom.emulator.traces import bounded, change, coarse, faded, is_drawn, one, product, raised
from spikeloom.mapper.ir.cells import HISTORY, SHORT_HISTORY, Pairing
from spikeloom.neurons.model import STRIDE

_NEST, _NEAREST, _TRIPLET = Pairing.NEST.value, Pairing.NEAREST.value, Pairing.TRIPLET.value
_VOGELS, _RECURRENT, _REWARD = Pairing.VOGELS.value, Pairing.RECURRENT.value, Pairing.REWARD.value
# sPyNNaker's tables for slow traces have an entry for every 4 ticks, and for eligibility every 16.
_SLOW, _ELIGIBLE = -4, -16


@inlined
def learn(t: CellTables, i: int, sent: int) -> tuple[Any, int, bool]:
    """For a spike that was sent in that tick. Gives the weight that it has, how many of the cell's
    spikes it paired with, and whether it lacked any that NEST would have remembered."""
    now, rule = t.now, t.rules[t.plastic.rule[i]]
    if rule.pairing >= _REWARD:
        _take_dopamine(t, i, sent)
        return 0 * t.plastic.weight[i], 0, False
    if rule.pairing == _NEST:
        pairs, has_forgotten = _as_nest(t, i, sent)
    else:
        pairs, has_forgotten = _as_spynnaker(t, i, sent), False
    now.heard_trace[i] = raised(now.heard_trace[i], sent - now.heard_at[i], rule.forgetting)
    now.heard_at[i] = sent
    return 1 * t.plastic.weight[i], pairs, has_forgotten


@inlined
def remember(t: CellTables, cell: int, tick: int) -> None:
    """That a cell has fired."""
    now, place = t.now, _add_event(t, cell, tick)
    jump = one(now.fired_trace[place])
    now.fired_trace[place] = bounded(now.fired_trace[place] + jump)
    if t.tracing.slow_forgetting[cell] and not t.tracing.has_dopamine[cell]:
        now.fired_slow[place] = bounded(now.fired_slow[place] + jump)


@inlined
def _past(t: CellTables, cell: int, number: int) -> int:
    """Where a cell remembers its event of that number."""
    return t.history_start[cell] + (number & (HISTORY - 1))


@inlined
def _add_event(t: CellTables, cell: int, tick: int) -> int:
    """Gives its place. The traces have faded to then, and have not jumped yet."""
    now, count = t.now, t.now.n_fired[cell]
    before, place = _past(t, cell, count - 1), _past(t, cell, count)
    ticks = tick - now.fired_at[before]
    now.fired_trace[place] = faded(now.fired_trace[before], ticks, t.forgetting[cell])
    slow = faded(now.fired_slow[before], ticks & _SLOW, t.tracing.slow_forgetting[cell])
    now.fired_slow[place] = coarse(slow)
    now.fired_at[place], now.is_dopamine[place] = tick, 0
    now.n_fired[cell] += 1
    return place


@inlined
def _take_dopamine(t: CellTables, i: int, sent: int) -> None:
    """All that comes in one tick is one event, so that the order of the packets does not matter."""
    now, cell, rule = t.now, t.plastic.cell[i], t.rules[t.plastic.rule[i]]
    place, amount = (
        _past(t, cell, now.n_fired[cell] - 1),
        product(t.plastic.weight[i], rule.dopamine_gain),
    )
    if not (now.is_dopamine[place] and now.fired_at[place] == sent):
        place = _add_event(t, cell, sent)
    now.is_dopamine[place] = 1
    now.fired_slow[place] = bounded(
        now.fired_slow[place] + (amount if rule.pairing == _REWARD else -amount)
    )


@inlined
def _up(rule: Any, weight: Any, amount: Any, trace: Any) -> Any:
    room = rule.most - weight * rule.is_multiplicative
    return min(weight + change(amount, trace, room), rule.most)


@inlined
def _down(rule: Any, weight: Any, amount: Any, trace: Any) -> Any:
    room = weight - rule.least if rule.is_multiplicative else 1 * rule.most
    return max(weight - change(amount, trace, room), rule.least)


@inlined
def _window(t: CellTables, i: int, sent: int, oldest: int, end: int) -> tuple[int, int]:
    """The range of these events that have reached the synapse since its last spike."""
    end = _reached(t, i, sent, oldest, end)
    return _reached(t, i, t.now.heard_at[i], oldest, end), end


@inlined
def _reached(t: CellTables, i: int, tick: int, oldest: int, end: int) -> int:
    """The end of those of these events that have reached the synapse by that tick."""
    cell, delay = t.plastic.cell[i], t.plastic.delay[i]
    while end > oldest and t.now.fired_at[_past(t, cell, end - 1)] + delay > tick:
        end -= 1
    return end


@inlined
def on_their_way(t: CellTables, i: int, sent: int) -> int:
    """How many of its cell's events have yet to reach the synapse."""
    count = t.now.n_fired[t.plastic.cell[i]]
    return count - _reached(t, i, sent, max(count - HISTORY, 0), count)


@inlined
def _as_nest(t: CellTables, i: int, sent: int) -> tuple[int, bool]:
    now, cell, delay = t.now, t.plastic.cell[i], t.plastic.delay[i]
    rule, weight, oldest = (
        t.rules[t.plastic.rule[i]],
        1 * t.plastic.weight[i],
        max(now.n_fired[cell] - HISTORY, 0),
    )
    first, end = _window(t, i, sent, oldest, now.n_fired[cell])
    has_heard = now.heard_trace[i] > 0
    first = first if has_heard else end
    for number in range(first, end):
        ticks = now.fired_at[_past(t, cell, number)] + delay - now.heard_at[i]
        trace = faded(now.heard_trace[i], ticks, rule.forgetting)
        weight = _up(rule, weight, rule.potentiation, trace)
    latest = end - 1 - (end > oldest and now.fired_at[_past(t, cell, end - 1)] + delay == sent)
    if latest >= oldest:
        place = _past(t, cell, latest)
        trace = faded(
            now.fired_trace[place], sent - delay - now.fired_at[place], t.forgetting[cell]
        )
        weight = _down(rule, weight, rule.depression, trace)
    t.plastic.weight[i] = weight
    return end - first, has_heard and first == oldest > 0


@inlined
def _as_spynnaker(t: CellTables, i: int, sent: int) -> int:
    """With dopamine, pairs change the synapse's eligibility in place of its weight."""
    now, cell, delay = t.now, t.plastic.cell[i], t.plastic.delay[i]
    rule, end, since = t.rules[t.plastic.rule[i]], now.n_fired[cell], 1 * now.heard_at[i]
    newest = _past(t, cell, end - 1)
    end -= now.is_dopamine[newest] and now.fired_at[newest] == sent
    oldest = max(end - SHORT_HISTORY, 0)
    first, end = _window(t, i, sent, oldest, end)
    value = 1 * (now.heard_slow[i] if rule.dopamine_gain else t.plastic.weight[i])
    dopamine, before = 0 * value, 0
    if first > oldest:
        place = _past(t, cell, first - 1)
        before = 1 * now.fired_at[place]
        dopamine = coarse(
            faded(now.fired_slow[place], since - before & _SLOW, rule.cell_forgetting)
        )
    for number in range(first, end):
        place = _past(t, cell, number)
        if rule.dopamine_gain:
            value = _modulate(t, i, value, dopamine, now.fired_at[place] + delay - since)
            dopamine, since = 1 * now.fired_slow[place], now.fired_at[place] + delay
        if not now.is_dopamine[place]:
            value = _after_own_spike(t, i, value, place, before)
        before = 1 * now.fired_at[place]
    if end > oldest:
        value = _modulate(t, i, value, dopamine, sent - since) if rule.dopamine_gain else value
        value = _after_input(t, i, value, _past(t, cell, end - 1), sent)
    if rule.dopamine_gain:
        now.heard_slow[i] = value
        value = min(max(t.plastic.weight[i], rule.lightest), rule.heaviest)
    elif rule.pairing == _TRIPLET:
        now.heard_slow[i] = raised(
            now.heard_slow[i], sent - now.heard_at[i] & _SLOW, rule.slow_forgetting
        )
    t.plastic.weight[i] = value
    return end - first


@inlined
def _modulate(t: CellTables, i: int, eligibility: Any, dopamine: Any, ticks: int) -> Any:
    """Adds the integral of the two's product to the weight, and gives what is left of the first."""
    rule = t.rules[t.plastic.rule[i]]
    left = faded(dopamine, ticks & _SLOW, rule.cell_forgetting)
    spent = dopamine - faded(left, ticks & _ELIGIBLE, rule.slow_forgetting)
    more = product(eligibility, product(spent, rule.dopamine_gain))
    t.plastic.weight[i] = bounded(t.plastic.weight[i] + more)
    return faded(eligibility, ticks & _ELIGIBLE, rule.slow_forgetting)


@inlined
def _after_own_spike(t: CellTables, i: int, value: Any, place: int, before: int) -> Any:
    """The cell's event before that one was in the tick `before`."""
    now, rule, unit = t.now, t.rules[t.plastic.rule[i]], one(value)
    ticks = now.fired_at[place] + t.plastic.delay[i] - now.heard_at[i]
    is_single = rule.pairing == _NEAREST or rule.pairing == _RECURRENT
    trace = faded(unit if is_single else now.heard_trace[i], ticks, rule.forgetting)
    if rule.pairing == _NEAREST and before > now.heard_at[i]:
        return value
    if rule.pairing == _RECURRENT:
        draw = now.heard_at[i] + STRIDE * (2 * t.plastic.cell[i] + 1)
        now.heard_slow[i] += now.heard_trace[i] > 0 and is_drawn(trace, draw)
        if now.heard_slow[i] < rule.rises_needed:
            return value
        now.heard_slow[i], trace = 0, unit
    if rule.pairing == _TRIPLET:
        triplets = product(trace, now.fired_slow[place] - unit)
        value = _up(rule, value, rule.slow_potentiation, triplets)
    return _up(rule, value, rule.potentiation, trace)


@inlined
def _after_input(t: CellTables, i: int, value: Any, place: int, sent: int) -> Any:
    """The cell's latest event is at that place."""
    now, rule, unit, cell = t.now, t.rules[t.plastic.rule[i]], one(value), t.plastic.cell[i]
    ticks = sent - t.plastic.delay[i] - now.fired_at[place]
    is_single = rule.pairing == _NEAREST or rule.pairing == _RECURRENT
    trace = faded(unit if is_single else now.fired_trace[place], ticks, t.forgetting[cell])
    if rule.pairing == _VOGELS:
        return max(_up(rule, value, rule.potentiation, trace - rule.target_trace), 0 * value)
    if rule.pairing == _RECURRENT:
        now.heard_slow[i] -= is_drawn(trace, now.fired_at[place] + STRIDE * 2 * cell)
        if now.heard_slow[i] > -rule.falls_needed:
            return value
        now.heard_slow[i], trace = 0, unit
    if rule.pairing == _TRIPLET:
        earlier = faded(now.heard_slow[i], sent - now.heard_at[i] & _SLOW, rule.slow_forgetting)
        value = _down(rule, value, rule.slow_depression, product(trace, earlier))
    return _down(rule, value, rule.depression, trace)
