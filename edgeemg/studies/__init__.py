"""Threshold tuning, gesture selection, calibration and sweeps."""
