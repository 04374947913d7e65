"""The PyNN front end: the classes that a script builds its network from, and the graph of that.

PyNN's units are ms, mV, nA, µS and nF. `spikeloom.pynn` offers these classes, and runs the graph.
"""
