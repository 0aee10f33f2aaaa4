"""The HTML report: one file, made from the plain values of a result's JSON.

It loads nothing and runs nothing, and every list in it is capped, so its size does not depend on
the graph's.
"""
