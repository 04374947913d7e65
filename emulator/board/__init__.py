"""A booted SpiNNaker board, which runs whatever a host loads over the network."""
