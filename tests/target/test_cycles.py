import pytest
import unicorn

from edgeemg.target.cores import CORES, open_unicorn
from edgeemg.target.cycles import CycleCounter, Decoder

# movs r0, #10; again: subs r0, #1; bne again
LOOP = bytes.fromhex("0a20 0138 fdd1")


def machine(core, code):
    uc = open_unicorn(CORES[core])
    uc.mem_map(0, 4096)
    uc.mem_write(0, code)
    return uc


@pytest.mark.parametrize(("core", "refill"), [("cortex-m0plus", 1), ("cortex-m4", 2)])
def test_a_loop_is_counted_even_if_it_ran_before(core, refill):
    uc = machine(core, LOOP)
    uc.emu_start(1, len(LOOP))
    counter = CycleCounter(uc, CORES[core])
    uc.emu_start(1, len(LOOP))
    # Nine branches are taken, and arriving at the first instruction is a tenth.
    assert (counter.instructions, counter.cycles) == (21, 21 + 10 * refill)
    counter.detach()
    uc.emu_start(1, len(LOOP))
    assert counter.instructions == 21


@pytest.mark.parametrize(
    ("core", "code", "instructions", "cycles"),
    [
        ("cortex-m4", "0868 4a68", 2, 3),  # ldr; ldr
        ("cortex-m0plus", "0868 4a68", 2, 4),
        ("cortex-m4", "0860", 1, 1),  # str
        ("cortex-m4", "f0b5", 1, 6),  # push {r4-r7, lr}
        ("cortex-m4", "2ded048b", 1, 5),  # vpush {d8, d9}
        ("cortex-m4", "d0e90023", 1, 3),  # ldrd
        ("cortex-m4", "c2fb0301", 1, 1),  # smlal
        ("cortex-m4", "0028 18bf b1fbf0f0", 3, 13),  # cmp; it ne; udivne
        ("cortex-m4", "80ee200a", 1, 14),  # vdiv.f32
    ],
)
def test_costs_follow_the_manuals(core, code, instructions, cycles):
    assert Decoder(CORES[core]).cost(bytes.fromhex(code)) == (instructions, cycles)


def test_the_m0plus_rejects_an_m4_instruction():
    smlal = bytes.fromhex("c2fb0301")
    machine("cortex-m4", smlal).emu_start(1, 4)
    with pytest.raises(unicorn.UcError, match="INSN_INVALID"):
        machine("cortex-m0plus", smlal).emu_start(1, 4)
