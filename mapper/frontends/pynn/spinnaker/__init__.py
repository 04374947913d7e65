"""What means something else in sPyNNaker than in PyNN, and what only sPyNNaker has."""
