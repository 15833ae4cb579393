import math

import pytest

from edgeemg.live import lateness


@pytest.fixture
def never_late(monkeypatch):
    """For a test in real time that compares every decision, on a computer that may stall."""
    monkeypatch.setattr(lateness, "LATE_SECONDS", math.inf)
    monkeypatch.setattr(lateness, "_FRESH_SECONDS", math.inf)
