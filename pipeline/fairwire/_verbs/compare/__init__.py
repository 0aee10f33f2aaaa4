"""Comparing: run several methods and seeds on one graph, and measure each against `exact`."""
