"""From pixels to a symbol, a writer's style and the strobe that clocks the rest of the brain."""

import nengo
import numpy as np

from spikeloom.models.spaun import glyphs, styles
from spikeloom.models.spaun.arrays import Array, GatedMemory, Signal, add_constant, wire
from spikeloom.models.spaun.switches import Competition, Latch, delayed, switches, when

RATE_UNIT = 100.0  # Hz: the trained weights take rates in these units
# The weights undo this. It tells a mapper what currents, and so what rates, to budget for.
GAIN = 5.0
LEAST_INK = 12.0  # summed pixels


class Vision(nengo.Network):
    """`symbol` (one-hot over SYMBOLS) and `style` last from a symbol's onset until the next one's.

    `strobe` is on for about 120 ms in the middle of that time.
    """

    def __init__(self) -> None:
        super().__init__("vision")
        count = len(glyphs.SYMBOLS)
        with self:
            self.input = nengo.Node(size_in=glyphs.PIXELS, label="retina")
            self.layers, evidence = add_trained_layers(self.input)

            brightness = switches("brightness")
            summed = np.full((1, glyphs.PIXELS), 1 / LEAST_INK)
            nengo.Connection(self.input, brightness.input, transform=summed)
            ink = delayed("since onset", when("ink", brightness.output), 6)
            self.strobe = when("strobe", ink[3], ink[4])

            classes = Competition("classes", count)
            nengo.Connection(evidence, classes.input, synapse=0.015)
            add_constant(0.15, classes.input)  # so that even a poor match has a winner
            classes.rivals.silence_by(when("blank", unless=[ink[0]]))
            # One decision for each symbol, taken when the evidence has settled, cannot flicker.
            seen = Latch("symbol", count, clear=when("settling", ink[0], unless=[ink[3]]))
            nengo.Connection(classes.output, seen.input)
            self.symbol = when("clean symbol", seen.output)

            looking = when("looking", ink[0], unless=[ink[6]])
            self.style = self._add_style(classes.output, looking)

    def _add_style(self, winner: nengo.Node, looking: Signal) -> nengo.Node:
        """Each digit has a map from the layers' spikes to a style. The winning digit's is kept."""
        learned = styles.learned()
        style = GatedMemory("style", styles.MODES, 1.1, hold=when("looked", unless=[looking]))
        mapped = nengo.Node(size_in=learned.biases.size, label="styles")
        add_constant(learned.biases.ravel(), mapped)
        weights = np.split(np.hstack(list(learned.weights)), [self.layers[0].n_neurons])
        for layer, part in zip(self.layers, weights, strict=True):
            nengo.Connection(layer.neurons, mapped, transform=part.T / RATE_UNIT, synapse=0.015)
        for digit in range(10):
            gate = Array(f"style of {digit}", styles.MODES // 2, 2, 100, radius=1.1)
            gate.silence_by(when(f"not {digit}", unless=[winner[digit]]))
            wire(mapped[digit * styles.MODES : (digit + 1) * styles.MODES], gate.input)
            nengo.Connection(gate.output, style.input)
        return style.output


def add_trained_layers(pixels: nengo.Node) -> tuple[list[nengo.Ensemble], nengo.Node]:
    """Gives them, and the evidence for each symbol."""
    with np.load(glyphs.DATA / "vision.npz", allow_pickle=False) as file:
        trained = {name: file[name].astype(float) for name in file.files}
    source, unit = pixels, 1.0
    layers = []
    for number in range(2):
        bias = 1 + trained[f"bias{number}"]
        layer = nengo.Ensemble(
            len(bias),
            1,
            gain=np.full(len(bias), GAIN),
            bias=bias,
            label=f"layer {number + 1}",
            max_rates=nengo.Ensemble.max_rates.default,  # unused, but Nengo warns of any other
        )
        weights = trained[f"weights{number}"].T / (unit * GAIN)
        nengo.Connection(source, layer.neurons, transform=weights)
        source, unit = layer.neurons, RATE_UNIT
        layers.append(layer)
    count = len(glyphs.SYMBOLS)
    evidence = nengo.Node(size_in=count, label="evidence")
    wire(source, evidence, transform=trained["weights2"].T[:count] / unit)
    add_constant(trained["bias2"][:count], evidence)
    return layers, evidence
