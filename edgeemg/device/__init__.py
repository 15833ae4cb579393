"""The serial link to an armband, recording and monitoring."""
