"""The Bluetooth bridge, against the stand-in."""

import numpy as np
import pytest

from tests.arduino.stand_in.board import Board, Timing

SLOW_PORT = """
#include <EdgeEMGArmband.h>
#include <EdgeEMGBluetooth.h>
struct SlowPort : Stream {
  int available() override { return 0; }
  int peek() override { return -1; }
  int read() override { return -1; }
  size_t write(uint8_t value) override { return write(&value, 1); }
  size_t write(const uint8_t *data, size_t bytes) override {
    return millis() > 200 ? Serial.write(data, bytes) : 0;
  }
} port;
EdgeEMGBluetooth bluetooth;
EdgeEMGArmband armband;
void setup() { bluetooth.begin("edgeemg"); }
void loop() { bluetooth.bridge(port); }
"""


@pytest.mark.slow
def test_a_bridge_holds_all_that_a_host_may_send_ahead(library):
    board = Board(library.build(SLOW_PORT), Timing())
    board.set("computer", 1)
    commands = np.random.default_rng(0).bytes(3072 + 523)  # the window, and one command over
    board.run(0.05).write(commands)
    assert not board.run(0.1).heard
    assert board.run(0.2).heard == commands
    board.write(commands)  # across the buffer's end
    assert board.run(0.2).heard == 2 * commands
