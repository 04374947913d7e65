"""From pixels to a symbol, a writer's style and the strobe that clocks the rest of the brain."""

import nengo
import numpy as np

from spikeloom.models.spaun import glyphs
from spikeloom.models.spaun.arrays import GatedMemory, add_constant, wire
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
            features = self._add_trained_layers()

            brightness = switches("brightness")
            summed = np.full((1, glyphs.PIXELS), 1 / LEAST_INK)
            nengo.Connection(self.input, brightness.input, transform=summed)
            ink = delayed("since onset", when("ink", brightness.output), 5)
            self.strobe = when("strobe", ink[3], ink[4])

            classes = Competition("classes", count)
            nengo.Connection(features[:count], classes.input, synapse=0.015)
            add_constant(0.15, classes.input)  # so that even a poor match has a winner
            classes.rivals.silence_by(when("blank", unless=[ink[0]]))
            # One decision for each symbol, taken when the evidence has settled, cannot flicker.
            seen = Latch("symbol", count, clear=when("settling", ink[0], unless=[ink[3]]))
            nengo.Connection(classes.output, seen.input)
            self.symbol = when("clean symbol", seen.output)

            looking = when("looking", ink[0], unless=[ink[5]])
            style = GatedMemory("style", 2, 1.0, hold=when("looked", unless=[looking]))
            nengo.Connection(features[count:], style.input, synapse=0.01)
            self.style = style.output

    def _add_trained_layers(self) -> nengo.Node:
        """Gives the evidence for each symbol, and then the two numbers of style."""
        with np.load(glyphs.DATA / "vision.npz", allow_pickle=False) as file:
            trained = {name: file[name].astype(float) for name in file.files}
        source, unit = self.input, 1.0
        self.layers = []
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
            self.layers.append(layer)
        features = nengo.Node(size_in=len(trained["bias2"]), label="features")
        wire(source, features, transform=trained["weights2"].T / unit)
        add_constant(trained["bias2"], features)
        return features
