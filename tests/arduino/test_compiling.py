"""What the compiler is told: the library's names, each board's defaults, and refusals."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import edgeemg
from edgeemg.boards.arduino import library as exporter
from edgeemg.data.dataset import Dataset
from edgeemg.limits import MAX_OUTPUTS
from tests import models
from tests.arduino import rig

pytestmark = pytest.mark.slow

OURS = re.compile(r"(edgeemg|emg_|gesture_)", re.IGNORECASE)
ESP32 = "ARDUINO_ARCH_ESP32 CONFIG_IDF_TARGET_ESP32"
DEFAULTS = [  # the core's macros; bits, volts, two analogue pins, example 4's output and button
    ("ARDUINO_UNOR4_WIFI", 10, 5.0, (14, 15), 3, 2),
    ("ARDUINO_ARCH_MBED", 10, 3.3, (14, 15), 3, 2),
    ("ARDUINO_NRF52_ADAFRUIT PIN_A0=0", 10, 3.6, (0, 1), 10, 9),
    (ESP32, 12, 3.3, (36, 39), 26, 0),
    (f"{ESP32}S3", 12, 3.1, (1, 2), 9, 0),
    (f"{ESP32}C3 ARDUINO_XIAO_ESP32C3", 12, 2.8, (2, 3), 10, 9),
    (f"{ESP32}C6", 12, 4.0, (0, 1), 18, 9),
    ("ANOTHER_CORE", 10, 0.0, (14, 15), 3, 2),
]


def test_every_global_symbol_has_our_prefix(library):
    listed = subprocess.check_output(["nm", "-gCPA", "--defined-only", *library.objects], text=True)
    names = [line.partition(": ")[2] for line in listed.splitlines()]
    names = [re.sub(r"^(void|bool) ", "", name) for name in names]
    assert len(names) > 150
    of_the_core = ("Print::", "Stream::", "DW.ref.")
    assert [
        name for name in names if not OURS.match(name) and not name.startswith(of_the_core)
    ] == []


def test_every_macro_in_a_header_has_our_prefix(library, tmp_path):
    edgeemg.export_arduino(None, tmp_path)
    headers = [*library.folder.glob("src/**/*.h"), *tmp_path.glob("src/**/*.h")]
    headers += (exporter.NATIVE / "src").glob("*/*.h")  # those that other models bring
    text = "".join(path.read_text() for path in headers)
    macros = set(re.findall(r"^\s*#\s*define\s+(\w+)", text, re.MULTILINE))
    assert len(macros) > 150
    assert [name for name in macros if not OURS.match(name)] == []


def test_a_sketch_may_use_the_firmwares_short_names(library):
    clashes = "typedef int scale_t, status_t, adc_settings_t; int adc_scale, STATUS_OK, CHANNELS;\n"
    assert not library.refusal(clashes + library.example("03_Armband"), 'BOARD_NAME="theirs"')


def test_a_sketch_as_released_needs_no_serial_port(library):
    sketch = """
    #pragma GCC poison Serial
    #include <EdgeEMG.h>
    #include <EdgeEMGArmband.h>
    const uint8_t PINS[] = {PIN_A0, PIN_A1};
    const EdgeEMGSensor SENSOR = {10, 5.0, 0, EdgeEMGSensor::Raw};
    EdgeEMG emg;
    void setup() { emg.begin(PINS, SENSOR); }
    """
    assert not library.refusal(sketch)


@pytest.mark.parametrize(("macros", "bits", "volts", "pins", "output", "button"), DEFAULTS)
def test_each_boards_defaults(library, macros, bits, volts, pins, output, button):
    claims = (
        f"EDGEEMG_ADC_BITS == {bits} && EDGEEMG_ADC_VOLTS == {volts}f && PINS[0] == {pins[0]} && "
        f"PINS[1] == {pins[1]} && OUTPUT_PIN == {output} && PAIRING_BUTTON == {button}"
    )
    sketch = library.example("04_BluetoothArmband") + f'static_assert({claims}, "");'
    assert not library.refusal(sketch, *macros.split())


@pytest.mark.parametrize(
    ("example", "old", "new", "macros", "sentence"),
    [
        ("02_Classify", "EDGEEMG_FREE_PIN(output)", "PIN_A1", "", "A pin has two uses"),
        ("04_BluetoothArmband", "EDGEEMG_FREE_PIN(button)", "3", "", "A pin has two uses"),
        ("01_PrintSamples", "PIN(1)", "PIN(4)", "", "too few analogue pins"),
        ("03_Armband", "", "", f"{ESP32}H2", "no default for this pin"),
        ("03_Armband", "Armband.h", "Ads129x.h", "", "trained with a unit"),
    ],
)
def test_a_sketch_that_cannot_work_is_refused(library, example, old, new, macros, sentence):
    assert sentence in library.refusal(library.example(example).replace(old, new), *macros.split())


def with_outputs(count):
    names, sizes = tuple(f"joint{index}" for index in range(count)), np.arange(1, count + 1)
    recordings = rig.moving_readings().recordings
    return Dataset(
        tuple(replace(r, values=r.values[:, :1] * sizes, value_names=names) for r in recordings)
    )


def compile_for_a_mega(folder, *names):
    sources = [next(folder.rglob(name)) for name in names]
    flags = ("-mmcu=atmega2560", "-std=gnu11", "-Os", f"-I{folder / 'src'}", "-c")
    return subprocess.run(["avr-gcc", *flags, *sources], cwd=folder, capture_output=True, text=True)


@pytest.mark.skipif(not shutil.which("avr-gcc"), reason="needs avr-gcc")
@pytest.mark.parametrize("outputs", [82, MAX_OUTPUTS])
def test_an_avrs_packet_grows_with_the_outputs_and_is_checked(outputs, tmp_path):
    model = edgeemg.train(with_outputs(outputs), "proportional", classifier="ridge")
    edgeemg.export_arduino(model, tmp_path)
    assert compile_for_a_mega(tmp_path, "model.c").returncode == 0
    config, needed = next(tmp_path.rglob("config.h")), 46 + 2 * outputs
    config.write_text(config.read_text().replace(f"PAYLOAD {needed}u", f"PAYLOAD {needed - 1}u"))
    assert "too many outputs for a packet" in compile_for_a_mega(tmp_path, "model.c").stderr


@pytest.mark.skipif(not shutil.which("avr-gcc"), reason="needs avr-gcc")
@pytest.mark.parametrize("preset", ["hudgins", "everyday"])
def test_an_avr_needs_no_link_time_optimisation(preset, tmp_path):
    written = edgeemg.export_arduino(edgeemg.train(models.dataset(2), preset), tmp_path)
    names = [path.name for path in written if path.suffix == ".c" and "firmware" in path.parts]
    done = compile_for_a_mega(tmp_path, *names)
    assert (done.returncode, done.stderr) == (0, "")


@rig.needs_arduino
def test_the_real_core_builds_example_6_and_refuses_an_armband_on_an_uno(workshop):
    assert workshop(None, "06_Ads129xArmband", "mega", channels=8).elf.ram_bytes < 7000
    with pytest.raises(AssertionError, match="The armband needs a Mega's RAM"):
        workshop(None, "03_Armband", "uno")
