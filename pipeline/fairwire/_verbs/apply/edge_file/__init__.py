"""The rewired graph as an edge file, in the input's own form where it can be."""
