"""The same for continuous outputs."""
