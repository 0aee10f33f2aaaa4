"""Raise a group's share by changing the weights of a graph's edges."""

from fairwire._results.reweighting import Reweighting
from fairwire._verbs.reweight.api import reweight
