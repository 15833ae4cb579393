"""Talking to an armband that runs our firmware: framing, messages, the link and its checks."""
