"""Splitting data, checking for leaks, playing recordings and scoring, for every command."""
