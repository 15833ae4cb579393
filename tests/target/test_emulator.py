import time

import pytest

from edgeemg.target import emulator
from edgeemg.target.cores import CORES
from edgeemg.target.emulator import Emulator, FaultError, build_callable

SOURCE = """#include <stdint.h>
uint32_t load(const volatile uint32_t *address) { return *address; }
void store(volatile uint32_t *address) { *address = 1; }
void spin(void) { for (;;) { __asm__ volatile(""); } }
void deep(int index) { volatile uint8_t room[1000]; room[index] = 1; }
"""


def start(core="cortex-m4"):
    elf = build_callable({"main.c": SOURCE}, CORES[core], ["load", "store", "spin", "deep"])
    return Emulator(elf, CORES[core])


def test_an_access_past_an_allocation_or_a_write_to_flash_faults():
    machine = start()
    address = machine.allocate(16)
    assert machine.call("load", address + 12) == 0xA5A5A5A5
    with pytest.raises(FaultError, match=r"in load.*READ_UNMAPPED"):
        machine.call("load", address + 16)
    with pytest.raises(FaultError, match=r"in store.*WRITE_PROT"):
        machine.call("store", machine.elf.symbols["load"].address & ~3)


def test_only_the_m0plus_faults_on_an_unaligned_word():
    m4, m0plus = start(), start("cortex-m0plus")
    assert m4.call("load", m4.allocate(16) + 2) == 0xA5A5A5A5
    with pytest.raises(FaultError, match="in load"):
        m0plus.call("load", m0plus.allocate(16) + 2)


def test_a_hang_is_a_fault(monkeypatch):
    monkeypatch.setattr(emulator, "TIMEOUT_SECONDS", 0.1)
    with pytest.raises(FaultError, match="hung in spin"):
        start().call("spin")


def test_time_spent_waiting_for_a_processor_is_no_hang(monkeypatch):
    monkeypatch.setattr(emulator, "TIMEOUT_SECONDS", 0.1)
    machine = start()
    machine.on_call("load", lambda *_: time.sleep(0.3))
    assert machine.call("load", machine.allocate(16)) == 0xA5A5A5A5


def test_the_stack_is_measured():
    machine = start()
    assert machine.stack_bytes() == 0
    machine.call("deep", 0)
    assert 1000 <= machine.stack_bytes() <= 1024
