"""The hot loops of fairwire: plain arrays in and out. Private; use the `fairwire` package."""
