"""Fitting, splits, metrics, and quantising each classifier."""
