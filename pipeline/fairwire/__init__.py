"""Audit PageRank fairness and plan the edge rewirings that improve it."""
