"""The .emg file."""
