"""From a model's step, as a function of arrays, to code for each back end.

`tracing` makes an expression graph of it, `observing` finds the ranges that nobody has stated,
`formats` turns the graph into one of integers, and `printing` writes either as source code.
"""
