"""The program that SpiNNaker's cores run: its C sources, their records and their build."""
