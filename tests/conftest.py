import math
import os
import signal

# A shell starts a background job with Ctrl-C ignored, and several tests send one.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Some tests import onnxruntime before edgeemg can turn its telemetry off.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

# Tests run side by side, so each keeps to one thread.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def never_late(monkeypatch):
    """For a test in real time that needs every decision, on a computer that may stall."""
    for limit in ("LATE_SECONDS", "_FRESH_SECONDS"):
        monkeypatch.setattr(f"edgeemg.live.lateness.{limit}", math.inf)


@pytest.fixture
def no_boot_loader(monkeypatch):
    """For a test whose pseudo-terminal has an armband that answers at once."""
    monkeypatch.setattr("edgeemg.armband.link.may_boot", lambda port: False)
