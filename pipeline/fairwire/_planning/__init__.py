"""Planning on arrays: a `Planner` poses the problem, and one of `methods` solves it."""
