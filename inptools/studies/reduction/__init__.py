"""Smaller models that a run shows to behave as the whole: an extracted zone, and a skeleton."""
