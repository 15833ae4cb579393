import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import edgeemg
from edgeemg.errors import InputError
from edgeemg.export.c.folder import MANIFEST
from edgeemg.export.c.sources import c_files, export_c
from edgeemg.model.tables.scaling import Calibration
from edgeemg.reference.pipeline import trace
from edgeemg.sources import NATIVE
from edgeemg.target.compilers import CompileError, build_program
from tests import models
from tests.support import AWKWARD_LABELS, cli

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Wpedantic", "-Werror"]
START = """#include <stdio.h>
#include "gesture_model.h"
static emg_t emg;
static uint64_t memory[GESTURE_MEMORY_WORDS];
int main(void) {
    emg_init(&emg, &gesture_model, memory, GESTURE_MEMORY_WORDS);
"""


def run(*command, **options):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    done = subprocess.run(command, capture_output=True, check=False, **options)
    assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")
    return done.stdout.decode()


def output(tmp_path, files, body):
    """What `body` prints, as the rest of a main() that has initialised `emg`."""
    program = tmp_path / "program"
    program.write_bytes(build_program({**files, "main.c": START + body + "\n}"}, includes=["."]))
    program.chmod(0o700)
    return run(program)


def names(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "compiler", [["gcc"], ["clang"], ["arm-none-eabi-gcc", "-mthumb", "-mcpu=cortex-m4"]]
)
@pytest.mark.slow
def test_the_folder_and_the_rest_of_the_core_compile_without_a_warning(tmp_path, compiler):
    model = replace(models.model("reference-swn"), labels=AWKWARD_LABELS)
    export_c(model, tmp_path)
    export_c(models.model(classifier="forest"), tmp_path, "other")
    sources = {path.name: path for path in (*NATIVE.glob("src/*/*.c"), *tmp_path.rglob("*.c"))}
    # Unoptimised, where inline assembly is most likely to run out of registers.
    includes = ["-I.", f"-I{NATIVE / 'include'}", f"-I{NATIVE / 'src'}"]
    run(*compiler, *STRICT, *includes, "-c", *sources.values(), cwd=tmp_path)


def test_cmake_builds_an_example_that_decides_as_the_reference_does(tmp_path):
    model = models.model()
    export_c(model, tmp_path / "a folder")
    run("cmake", "-S", "a folder", "-B", "build", cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    counts = models.counts(model)
    text = "".join(",".join(map(str, frame)) + "\n" for frame in counts)
    lines = run(tmp_path / "build" / "example", input=text.encode()).splitlines()
    decisions = trace(model, counts)["decisions"]
    assert lines == [f"{one['frame']}\t{model.labels[one['label']]}" for one in decisions]


@pytest.mark.slow
def test_two_models_run_in_one_cpp_program_of_two_files(tmp_path):
    export_c(models.model(), tmp_path / "left", "left")
    export_c(models.model("reference-swn", channels=3), tmp_path / "right", "right")
    both = '#include "left_model.h"\n#include "right_model.h"\n#include "left_model.h"\n'
    (tmp_path / "size.c").write_text(both + "int classes(void) { return LEFT_CLASSES; }\n")
    (tmp_path / "main.cpp").write_text(
        both
        + """extern "C" int classes();
        int main() {
            static uint64_t a[LEFT_MEMORY_WORDS], b[RIGHT_MEMORY_WORDS];
            emg_t left, right;
            return emg_init(&left, &left_model, a, LEFT_MEMORY_WORDS) ||
                   emg_init(&right, &right_model, b, RIGHT_MEMORY_WORDS) ||
                   left_selftest(&left) || right_selftest(&right) || classes() != 4 ||
                   left_selftest(&right) != EMG_ERROR_ARGUMENT;
        }"""
    )
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(both C CXX)\n"
        "add_subdirectory(left)\nadd_subdirectory(right)\nadd_executable(both main.cpp size.c)\n"
        "target_link_libraries(both left_model right_model)\n"
    )
    run("c++", "--version")
    run("cmake", "-B", "build", cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    run(tmp_path / "build" / "both")


@pytest.mark.parametrize(
    "labels", [AWKWARD_LABELS, ("??/", "a??=b", "\\", "é1"), ("/*", "{{ x }}", "a b", "A-B")]
)
def test_labels_stay_text(tmp_path, labels):
    files = c_files(replace(models.model(), labels=labels))
    body = "for (int i = 0; i < GESTURE_CLASSES; i++) puts(gesture_labels[i]);"
    assert output(tmp_path, files, body).splitlines() == list(labels)
    assert "GESTURE_CLASS_" not in files["gesture_model.h"]


def test_the_header_states_the_model(tmp_path):
    model = models.model()
    macros = ("CHANNELS", "RATE_HZ", "STEP_FRAMES", "WINDOW_FRAMES", "INPUTS", "CLASS_PINCH")
    body = "".join(f'printf("%d ", GESTURE_{macro});' for macro in macros)
    body += 'for (int i = 0; i < 16; i++) printf("%02x", gesture_digest[i]);'
    expected = f"4 1000 50 200 16 {model.labels.index('pinch')} {model.digest.hex()}"
    assert output(tmp_path, c_files(model), body) == expected


def test_a_core_of_another_version_is_refused(tmp_path):
    files = c_files(models.model())
    api = files["edgeemg/edgeemg.h"].replace("EMG_CORE_VERSION ", "EMG_CORE_VERSION 1 + ")
    with pytest.raises(CompileError, match="export the model again"):
        output(tmp_path, {**files, "edgeemg/edgeemg.h": api}, "")


def test_the_selftest_resets_the_state_and_keeps_a_calibration(tmp_path):
    inputs = models.model().input_count
    own = Calibration(np.eye(inputs, dtype=np.int16)[::-1] * 4, np.ones(inputs, np.int32), 2)
    body = """
    static const int32_t zeros[GESTURE_INPUTS * GESTURE_INPUTS + 1000];
    const emg_calibration_t mine = {(const void *)zeros, zeros, GESTURE_INPUTS, 1};
    emg_set_calibration(&emg, &mine);
    emg_push(&emg, zeros, 77, NULL, NULL);
    printf("%d ", gesture_selftest(&emg));
    printf("%d ", emg.calibration == &mine && emg.tap == NULL);
    printf("%d ", (int)emg_push(&emg, zeros, GESTURE_WINDOW_FRAMES - 1, NULL, NULL));
    printf("%d", (int)emg_push(&emg, zeros, 1, NULL, NULL));"""
    for calibration in (None, own):
        files = c_files(replace(models.model(), calibration=calibration))
        assert output(tmp_path, files, body) == "0 1 0 1"


def test_the_selftest_notices_a_wrong_table(tmp_path):
    files = c_files(models.model())
    source = files["gesture_model.c"].replace(".offset = ", ".offset = 999 + ", 1)
    body = 'printf("%d", gesture_selftest(&emg) == EMG_ERROR_SELFTEST);'
    assert output(tmp_path, files, body) == "0"
    assert output(tmp_path, {**files, "gesture_model.c": source}, body) == "1"


def test_exporting_again_drops_stale_sources_and_keeps_the_users_files(tmp_path):
    export_c(models.model(classifier="forest"), tmp_path / "used")
    assert "edgeemg/src/forest.c" in names(tmp_path / "used")
    mine = {"main.c": "mine", "edgeemg/src/mine.c": "mine too", "example.c": "edited"}
    for name, text in mine.items():
        (tmp_path / "used" / name).write_text(text)
    export_c(models.model(), tmp_path / "used")
    export_c(models.model(), tmp_path / "fresh")
    extra = {"main.c", "edgeemg/src/mine.c", "example.c.edited"}
    assert names(tmp_path / "used") == names(tmp_path / "fresh") | extra
    assert "edgeemg/src/forest.c" not in names(tmp_path / "fresh")
    assert (tmp_path / "used" / "example.c.edited").read_text() == "edited"
    for name in names(tmp_path / "fresh"):
        assert (tmp_path / "used" / name).read_bytes() == (tmp_path / "fresh" / name).read_bytes()


def test_a_model_of_another_name_keeps_its_sources(tmp_path):
    export_c(models.model(classifier="forest"), tmp_path, "left")
    export_c(models.model(), tmp_path, "right")
    for name in ("left_model.c", "right_model.c", "edgeemg/src/forest.c"):
        assert name in names(tmp_path)
        assert name in (tmp_path / "CMakeLists.txt").read_text()
    with pytest.raises(InputError, match="already holds a model named left"):
        export_c(models.model(), tmp_path, "Left")


def test_a_file_that_is_not_ours_is_never_overwritten_or_removed(tmp_path):
    (tmp_path / "README.md").write_text("my project")
    with pytest.raises(InputError, match=r"overwrite README\.md"):
        export_c(models.model(), tmp_path)
    assert names(tmp_path) == {"README.md"}
    (tmp_path / "c").mkdir()
    (tmp_path / "c" / MANIFEST).write_text(json.dumps({"digests": {"../README.md": "0"}}))
    with pytest.raises(InputError, match="damaged"):
        export_c(models.model(), tmp_path / "c")
    assert (tmp_path / "README.md").read_text() == "my project"


@pytest.mark.parametrize("name", ["", "2nd", "a-b", "../x", "emg", "EMG_x", "é", "a\n", "x" * 25])
def test_a_name_that_c_cannot_take_is_refused(name):
    with pytest.raises(InputError, match="cannot start C identifiers"):
        c_files(models.model(), name)


def test_the_command(tmp_path):
    model = tmp_path / "model.emg"
    models.model().save(model)
    result = cli("export", model, "--format", "c", "-o", tmp_path / "c", "--name", "arm", "--json")
    assert str(tmp_path / "c" / "arm_model.h") in result.json["files"]
    assert len(edgeemg.export_c(models.model(), tmp_path / "d")) == len(result.json["files"])
    cli("export", model, "--format", "onnx", "-o", model).assert_refused("the model itself")
    (tmp_path / "file").touch()
    cli("export", model, "-o", tmp_path / "file").assert_refused("it is a file")
    cli("export", model, "-o", tmp_path / "m.onnx", "--name", "x").assert_refused("--name")
    cli("export", model, "-o", tmp_path / "c", "--onnx-input", "window").assert_refused("ONNX only")
