"""The verb `rewire`: check the request, read its lists, plan and save."""

from fairwire._verbs.rewire.constraints import Constraints
from fairwire._verbs.rewire.kept import kind_difference
from fairwire._verbs.rewire.request import RewireRequest
