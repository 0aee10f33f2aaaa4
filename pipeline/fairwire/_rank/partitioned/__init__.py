"""A graph whose edges stay with the workers, in the ranges of sources that its store has."""
