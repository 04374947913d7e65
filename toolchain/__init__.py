"""Map spiking networks onto SpiNNaker-style machines, emulate them and verify them."""
