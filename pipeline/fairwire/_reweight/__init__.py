"""Raise a group's share by changing the weights of a graph's edges."""

from fairwire._reweight.api import reweight
from fairwire._reweight.request import ReweightRequest
from fairwire._reweight.result import Reweighting
