"""Live signal from any source: reading, recording and monitoring it."""
