"""One file for each neuron model. `render` turns a model into code for each back end."""
