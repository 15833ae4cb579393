"""A grid of pipelines, each scored on held-out data."""
