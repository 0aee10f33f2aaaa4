"""One package or file for each verb. Only `nightly` and `compare` call other verbs."""
