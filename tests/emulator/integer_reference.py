"""The machine's arithmetic in plain Python integers, on a quantised graph that was never split."""

import math
import operator
from collections import defaultdict, deque
from functools import partial
from itertools import islice

import numpy as np
import scipy.stats

from spikeloom.mapper.ir.graph import EARLY, RECURSIVE, RuleKind
from spikeloom.neurons.model import Role
from spikeloom.neurons.render.expressions import INPUTS

STRIDE = 0x61C88647


def shifted(value, shift):
    return (2 * value + (1 << shift)) // (2 << shift)


def clipped(value, largest):
    return max(-largest, min(largest, value))


def hashed(value):
    value %= 2**32
    value = (value ^ value >> 16) * 0x21F0AAAD % 2**32
    value = (value ^ value >> 15) * 0x735A2D97 % 2**32
    return value ^ value >> 15


def poisson(expected, random):
    count, at_most = 0, np.rint(scipy.stats.poisson.cdf(range(13), 1) * 2**30)
    for left in range(expected, 0, -(2**30)):
        for _ in range(np.sum(at_most <= random)):
            random = hashed(random + STRIDE) // 4
            count += random < left
        random = hashed(random + STRIDE) // 4
    return count


def look_up(table, x):
    size = -x if x < 0 else x + 1
    octave = size.bit_length() - 1
    first, bits = divmod(table[32 * (x < 0) + octave], 32)
    step, between = divmod((size << 31 + bits >> octave) - 2 ** (31 + bits), 2**31)
    low, high = table[first + step : first + step + 2]
    return low + shifted((high - low) * between, 31)


def quotient(a, b):
    size = min(abs(a) // abs(b), 2**31 - 1) if b else 2**31 - 1
    return size if (a < 0) == (b < 0) else -size


def step_values(step, columns, current, tick):
    """Of each node of a model's step."""
    operations = {
        "number": lambda: value,
        "column": lambda: columns[value],
        "input": lambda: {"current": current, "tick": tick}[INPUTS[value]],
        "left_shift": lambda a: a << value,
        "right_shift": lambda a: a >> value,
        "table": lambda a: look_up(step.tables[value:], a),
        "random": lambda seed, tick: hashed(hashed(tick + value * STRIDE) + seed) // 4,
        "where": lambda truth, a, b: a if truth else b,
        "saturate": lambda a, least, most: min(max(a, least), most),
        "logical_and": min,
        "logical_or": max,
        "logical_not": operator.not_,
        "quotient": quotient,
        "poisson": poisson,
    }
    values = []
    for op, args, value in step.nodes:  # noqa: B007
        operands = [values[arg] for arg in args]
        plain = operations.get(op) or partial(getattr(np, op), dtype=object)
        values.append(int(plain(*operands)))
    return values


def chunks(values, count, length):
    return [list(islice(values, length)) for _ in range(count)]


class Channel:
    def __init__(self, post, delay, shift, synapses, matrix, shifts):
        self.post, self.shift, self.synapses = post, shift, synapses
        self.matrix, self.shifts = matrix, shifts
        self.queue, self.state = deque([0] * delay), [0] * (len(matrix) - 1)

    def step(self, sent, largest):
        total = sum(weight * sent[pre] for pre, weight in self.synapses)
        assert abs(total) < 2**63
        self.queue.append(clipped(shifted(total, self.shift), largest))
        vector = [*map(shifted, self.state, self.shifts), self.queue.popleft()]
        sums = [sum(a * x for a, x in zip(row, vector, strict=True)) for row in self.matrix]
        self.state = [
            clipped(state + change, largest << shift)
            for state, change, shift in zip(self.state, sums, self.shifts, strict=False)
        ]
        return clipped(shifted(sums[-1], self.shifts[-1]), largest)


class Neuron:
    def __init__(self, model, numbers, columns, encoders, decoders, learnt):
        self.model, self.columns, self.encoders, self.decoders = model, columns, encoders, decoders
        (self.shift, self.boost, self.gain, self.bias), self.learnt = numbers, learnt

    def step(self, inputs, drive, tick, point, largest):
        """Tuned kernels are held to their model's step too."""
        total = sum(e * x for e, x in zip(self.encoders, inputs, strict=False))
        assert abs(total) < 2**63
        current = (self.bias + shifted(total, self.shift)) << self.boost
        current = clipped(current + shifted(self.gain * drive, point), largest)
        step = self.model.step
        values = step_values(step, self.columns, current, tick)
        self.columns[: len(step.updates)] = [values[node] for node in step.updates]
        return values[step.activity]

    def change(self, rule, post, theta, inputs, last_inputs, point):
        """What one rule adds to the learnt weights. Factors are (mantissa, exponent)."""

        def factor(value):
            mantissa, exponent = math.frexp(value)
            return round(mantissa * 2**30), exponent - 30

        def times(first, *others):
            for mantissa, exponent in others:
                product = first[0] * mantissa
                excess = max(abs(product).bit_length() - 30, 0)
                first = shifted(product, excess), first[1] + exponent + excess
            return first

        def scaled(value, exponent):
            return clipped(value << exponent if exponent > 0 else shifted(value, -exponent), 2**59)

        rate = factor(rule.rate)
        if rule.kind in RECURSIVE:
            pairs = zip(self.learnt, inputs[rule.pre :], last_inputs[rule.gate :], strict=False)
            total = max(sum(shifted(a * b, point) for _, a, b in pairs), 0)
            mantissa, exponent = times(rate, times((1, 0), (total, -point)))
            unit = max(exponent, -30) if mantissa else -30
            divisor = shifted(mantissa, abs(unit - exponent)) + int(2**-unit)
            rate = (rate[0] << 30) // divisor, rate[1] - 30 - unit
        inputs = last_inputs if rule.kind == RuleKind.VOJA else inputs
        grow, decay = times(rate, (post, -point)), (0, 0)
        if rule.kind in (RuleKind.PES, *RECURSIVE):
            grow = -grow[0], grow[1]
        elif rule.kind == RuleKind.BCM:
            grow = times(grow, (post - theta, -point))
        elif rule.kind == RuleKind.OJA:
            decay = times(grow, (post, -point), factor(rule.beta))
        else:
            decay = times(grow, ((1 << point) + inputs[rule.gate], -point))
            grow = times(decay, (self.gain, -point), factor(rule.beta))
        excess = max(max(map(abs, self.learnt)).bit_length() - 30, 0)
        return [
            scaled(grow[0] * pre, grow[1] - point + 44)
            - scaled(decay[0] * shifted(weight, excess), decay[1] + excess)
            for weight, pre in zip(self.learnt, inputs[rule.pre :], strict=False)
        ]

    def learn(self, changes, bits, largest):
        self.learnt = [
            clipped(sum(parts), 2**61) for parts in zip(self.learnt, *changes, strict=True)
        ]
        kept = min(bits - 1, 31 - len(self.learnt).bit_length())
        dropped = max(max(map(abs, self.learnt)).bit_length() - kept, self.boost - 18, 0)
        shift = 44 + self.boost - dropped
        self.shift = max(shift, 0)
        rounded = (clipped(shifted(weight, dropped), 2**kept - 1) for weight in self.learnt)
        self.encoders = [clipped(value << max(-shift, 0), largest) for value in rounded]


class ReferenceMachine:
    def __init__(self, graph, formats):
        self.point, self.largest = formats.fraction_bits, 2 ** (formats.state_bits - 1) - 1
        self.bits, self.sent = graph.neurons.weight_bits, defaultdict(int)
        self.largest_encoder = np.iinfo(graph.neurons.numbers.encoders.dtype).max
        self.tick, self.last_slots = 0, defaultdict(int)
        coefficients, shifts = (iter(column.tolist()) for column in graph.filters[1:])
        filters = [
            (chunks(coefficients, order + 1, order + 1), list(islice(shifts, order + 1)))
            for order in graph.filters.order.tolist()
        ]
        synapses = zip(graph.synapses.pre.tolist(), graph.synapses.weight.tolist(), strict=True)
        self.channels = [
            Channel(post, delay, shift, list(islice(synapses, count)), *filters[number])
            for post, number, delay, shift, count in _rows(graph.channels)
        ]
        self.populations = list(_populations(graph.neurons))

    def step(self, from_host):
        """From the sources' values to the recorders', as integers."""
        values = iter(from_host)
        for p in self._with_role(Role.SOURCE):
            for i in range(p["size"]):
                self.sent[p["output"] + i] = clipped(next(values), self.largest)
        recorded = [
            p["drive"] + i for p in self._with_role(Role.RECORDER) for i in range(p["size"])
        ]
        slots = self._slots(lambda post: post not in recorded)
        self.sent = defaultdict(int)
        for p in self.populations:
            if p["role"] not in (Role.SOURCE, Role.RECORDER):
                self._learn(p, slots, early=True)
                self._step_population(p, slots)
                self._learn(p, slots, early=False)
        self.tick, self.last_slots = self.tick + 1, slots
        slots = self._slots(lambda post: post in recorded)
        return [slots[signal] for signal in recorded]

    def _with_role(self, role):
        return [p for p in self.populations if p["role"] == role]

    def _slots(self, wanted):
        sums = defaultdict(int)
        for channel in self.channels:
            if wanted(channel.post):
                sums[channel.post] += channel.step(self.sent, self.largest)
        return defaultdict(
            int, {post: clipped(total, self.largest) for post, total in sums.items()}
        )

    def _step_population(self, p, slots):
        inputs = [slots[signal] for signal in p["inputs"]]
        for i, neuron in enumerate(p["neurons"]):
            drive = slots[p["drive"] + i] if p["drive"] >= 0 else 0
            activity = neuron.step(inputs, drive, self.tick, self.point, self.largest)
            if p["output"] >= 0:
                self.sent[p["output"] + i] = activity
            for signal, shift, decoder in zip(p["rows"], p["shifts"], neuron.decoders, strict=True):
                self.sent[signal] += shifted(decoder * activity, shift)
        assert all(abs(self.sent[signal]) < 2**31 for signal in p["rows"])

    def _learn(self, p, slots, early):
        rules = [rule for rule in p["rules"] if (rule.kind in EARLY) == early]
        inputs = [[each[signal] for signal in p["inputs"]] for each in (slots, self.last_slots)]
        for i, neuron in enumerate(p["neurons"] if rules else []):
            changes = []
            for rule in rules:
                lanes = [slots[first + i] for first in p["lanes"][rule.lane :]] + [0]
                changes.append(neuron.change(rule, *lanes[:2], *inputs, self.point))
            bits = 32 if rules[0].kind == RuleKind.INVERSE else self.bits
            neuron.learn(changes, bits, self.largest_encoder)


def _rows(columns):
    return zip(*(column.tolist() for column in columns), strict=True)


def _populations(neurons):
    shapes, n = neurons.populations, neurons.numbers
    flat = {
        name: iter(values.tolist()) for name, values in (shapes._asdict() | n._asdict()).items()
    }
    each = _rows([n.encoder_shift, n.boost, n.gain, n.bias])
    for index, row in enumerate(_rows(shapes[:9])):
        p, model = dict(zip(shapes._fields, row, strict=False)), neurons.model_of(index)
        p["role"], p["rules"] = model.role, [r for r in neurons.rules if r.population == index]
        for name in "inputs", "rows", "lanes":
            p[name] = list(islice(flat[name], p[f"n_{name}"]))
        p["shifts"] = list(islice(flat["decoder_shift"], p["n_rows"]))
        widths = {
            "columns": len(model.columns),
            "encoders": p["dims"],
            "decoders": p["n_rows"],
            "learnt": p["dims"] * bool(p["rules"]),
        }
        matrices = [chunks(flat[name], p["size"], width) for name, width in widths.items()]
        p["neurons"] = [Neuron(model, next(each), *own) for own in zip(*matrices, strict=True)]
        yield p
