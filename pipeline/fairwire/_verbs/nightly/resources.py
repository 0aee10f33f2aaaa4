"""What a run holds from one step to the next."""

from __future__ import annotations

from contextlib import ExitStack

from fairwire._cluster import Pool, open_pool
from fairwire._verbs.nightly.job.model import Job


class Resources(ExitStack):
    """Ends all that was entered on it, and starts at most one pool.

    Attributes:
        workers, address: What to give work that opens a pool. It borrows this one, if there is one.
    """

    def __init__(self, job: Job) -> None:
        super().__init__()
        self.workers = job.workers
        self.address = job.address
        self._pool: Pool | None = None

    def pool(self, most: int) -> Pool:
        """Return the pool. `most` is as for `open_pool`, and counts only the first time."""
        if self._pool is None:
            self._pool = self.enter_context(open_pool(self.workers, self.address, most=most))
            self.address = None  # this process has joined that cluster
        return self._pool
