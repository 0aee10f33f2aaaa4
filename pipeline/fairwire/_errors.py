"""The exceptions that fairwire raises on purpose. Each message says where, what and what next."""


class FairwireError(Exception):
    """A run failed. The command line exits with code 1."""


class InputError(FairwireError, ValueError):
    """The input or an option is unusable. The command line exits with code 2."""


class ConvergenceError(FairwireError):
    """A solver did not reach its residual, so there is no result to report."""
