"""Running a job: each graph's night, and what is kept and published of it."""
