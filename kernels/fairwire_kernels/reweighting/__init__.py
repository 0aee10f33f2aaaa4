"""Changing the probabilities of a graph's edges, each within a limit."""
