"""Classify a labelled data set in float and on the machine, and compare the two."""
