"""Recordings: reading, selecting and making them."""
