"""The integer tables around a classifier, and the checks that make them safe for the core."""
