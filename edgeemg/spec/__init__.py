"""The pipeline description and its presets."""
