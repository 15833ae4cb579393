"""A model as the constant C data that the binding runs and the exporter writes."""
