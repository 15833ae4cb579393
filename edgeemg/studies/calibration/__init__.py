"""Fitting a trained model to a later day."""
