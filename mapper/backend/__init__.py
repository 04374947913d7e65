"""The ARM968 back end: its runtime, the layout of its memory, and what its work costs."""
