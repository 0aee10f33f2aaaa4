"""Results as terminal text, HTML and plots, made from plain values."""
