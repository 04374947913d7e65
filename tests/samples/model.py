"""The model behind the sample images. It uses every part of the format.

    spikeloom verify tests/samples/model.py --target tests/samples/target.toml \
        --time 0.05 --timing cycle --tolerance 50 -o tests/samples/image-N

Make a new folder for each new format version. Never remake an old one.
"""

import nengo
import numpy as np

with nengo.Network(seed=0) as model:
    signal = nengo.Node(lambda t: np.sin(50 * t), label="signal")
    spiking = nengo.Ensemble(20, 1, neuron_type=nengo.AdaptiveLIF(), label="spiking")
    smooth = nengo.Ensemble(8, 1, neuron_type=nengo.LIFRate(), label="smooth")
    nengo.Connection(signal, spiking, synapse=nengo.Alpha(0.003))
    learnt = nengo.Connection(spiking, smooth, learning_rule_type=nengo.PES())
    nengo.Connection(nengo.Node(0.5), learnt.learning_rule)
    nengo.Connection(spiking.neurons[:8], smooth.neurons, transform=1e-4)
    nengo.Probe(smooth, synapse=0.01, label="output")
    nengo.Probe(spiking.neurons, synapse=0.01, label="spikes")
    nengo.Probe(learnt, "weights", sample_every=0.01, label="weights")
