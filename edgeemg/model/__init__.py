"""The trained model: integer tables and the .emg file."""
