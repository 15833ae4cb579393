"""The ports' registers against the vendors' SVD files and pyOCD's own tables."""

import re
import zipfile
from importlib.resources import files
from xml.etree import ElementTree

import pytest

from edgeemg.armband import protocol
from edgeemg.sources import FIRMWARE
from tests.support import ROOT

pytest.importorskip("pyocd")

SVD_FILES = {"nrf52840": "nrf52840.svd", "stm32f4": "STM32F41x.svd"}
NOT_IN_SVD = "/* Not in the SVD file."


def defines(text):
    found = re.findall(r"^#define (\w+) (\S+)$", text, re.MULTILINE)
    assert len(found) == text.count("#define") - 1, "a define escaped the check"
    return {name: int(value.rstrip("u"), 0) for name, value in found}


def svd_names(file):
    with zipfile.ZipFile(files("pyocd") / "debug/svd/svd_data.zip") as archive:
        root = ElementTree.fromstring(archive.read(file))
    peripherals = {each.findtext("name"): each for each in root.iter("peripheral")}
    names = {}
    for name, peripheral in peripherals.items():
        for interrupt in peripheral.findall("interrupt"):
            irq = interrupt.findtext("name").removesuffix("_IRQ")
            names[f"{irq}_IRQ"] = int(interrupt.findtext("value"))
        layout = peripherals[peripheral.get("derivedFrom", name)].find("registers")
        names |= register_names(layout, name, int(peripheral.findtext("baseAddress"), 0))
    return names


def register_names(parent, prefix, base):
    names = {}
    for element in parent.findall("register") + parent.findall("cluster"):
        name = f"{prefix}_{element.findtext('name').removesuffix('[%s]')}"
        names[name] = base + int(element.findtext("addressOffset"), 0)
        if element.find("dimIncrement") is not None:
            names[f"{name}_STRIDE"] = int(element.findtext("dimIncrement"), 0)
        names |= register_names(element, name, names[name])
        for field in element.findall("fields/field"):
            field_name = f"{name}_{field.findtext('name')}"
            names[f"{field_name}_AT"] = int(field.findtext("lsb") or field.findtext("bitOffset"))
            for value in field.iter("enumeratedValue"):
                names[f"{field_name}_{value.findtext('name').upper()}"] = int(
                    value.findtext("value"), 0
                )
    return names


@pytest.mark.parametrize("port", SVD_FILES)
def test_every_address_field_and_value_is_the_vendors(port):
    text = (FIRMWARE / "ports" / port / "registers.h").read_text()
    ours, vendors = defines(text.partition(NOT_IN_SVD)[0]), svd_names(SVD_FILES[port])
    assert len(ours) > 90
    assert ours == {name: vendors.get(name) for name in ours}
    excused = defines(text).keys() - ours.keys()
    assert len(excused) <= 6
    assert not excused & vendors.keys()


def test_layouts_that_the_ports_rely_on():
    nordic, st = map(svd_names, SVD_FILES.values())
    assert nordic["GPIOTE_CONFIG_PORT_AT"] == nordic["GPIOTE_CONFIG_PSEL_AT"] + 5
    assert nordic["SPIM2_PSEL_SCK_PORT_AT"] == nordic["UARTE0_PSEL_TXD_PORT_AT"] == 5
    assert nordic["P0_PIN_CNF_STRIDE"] == 4
    for dma, stream, flags in (
        ("DMA2", 0, "L"),
        ("DMA2", 3, "L"),
        ("DMA1", 6, "H"),
        ("DMA2", 7, "H"),
    ):
        bits = [st[f"{dma}_{flags}IFCR_C{f}IF{stream}_AT"] for f in ("FE", "DME", "TE", "HT", "TC")]
        assert sum(1 << bit - bits[0] for bit in bits) == 0x3D
        assert st[f"{dma}_S{stream}M0AR"] - st[f"{dma}_S{stream}CR"] == 12
    for index, port in enumerate("ABCDE"):
        assert st[f"GPIO{port}_MODER"] == st["GPIOA_MODER"] + 0x400 * index
        assert st[f"RCC_AHB1ENR_GPIO{port}EN_AT"] == index
    assert st["GPIOA_AFRH"] == st["GPIOA_AFRL"] + 4
    assert [st[f"EXTI{line}_IRQ"] - st["EXTI0_IRQ"] for line in range(5)] == [0, 1, 2, 3, 4]


def test_system_registers_are_pyocds():
    from pyocd.coresight.cortex_m import CortexM
    from pyocd.coresight.dwt import DWT

    ours = defines((FIRMWARE / "ports/cortex_m/registers.h").read_text())
    known = {name: getattr(CortexM, name) for name in ours if hasattr(CortexM, name)}
    assert {"CPUID", "VTOR", "NVIC_AIRCR", "CPACR", "DEMCR", "NVIC_ICER0"} <= known.keys()
    assert known == {name: ours[name] for name in known}
    assert 1 << ours["DEMCR_TRCENA_AT"] == CortexM.DEMCR_TRCENA
    assert 1 << ours["NVIC_AIRCR_SYSRESETREQ_AT"] == CortexM.NVIC_AIRCR_SYSRESETREQ
    assert ours["DWT_CYCCNT"] - ours["DWT_CTRL"] == DWT.DWT_CYCCNT - DWT.DWT_CTRL


def test_no_address_bypasses_the_checked_headers():
    for source in FIRMWARE.glob("ports/*/*.c"):
        assert not re.search(r"0x[145E]00[0-9A-F]{5}", source.read_text()), source


def test_the_protocols_numbers_are_the_hosts():
    header = dict(re.findall(r"(\w+) = (\w+)", (FIRMWARE / "app/protocol.h").read_text()))
    expected = {
        "KIND" + re.sub("([A-Z])", r"_\1", message.__name__.removesuffix("Message")).upper(): kind
        for kind, message in protocol.KINDS.items()
    }
    for codes in ("Status", "Streams", "Input", "FrontEndState", "Fault", "Stored"):
        prefix = re.sub("(?<=.)([A-Z])", r"_\1", codes.removesuffix("State")).upper()
        expected |= {f"{prefix}_{code.name}": code.value for code in getattr(protocol, codes)}
    core = re.findall(
        r"EMG_(FAULT_\w+) = (\d+)", (ROOT / "native/include/edgeemg/edgeemg.h").read_text()
    )
    header |= {name: str(int(code) + 7) for name, code in core if name not in header}
    assert {name: int(value, 0) for name, value in header.items()} == expected
