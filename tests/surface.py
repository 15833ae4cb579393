"""Lists the public surface, a fact a line. To add what is new: python -m tests.surface"""

import contextlib
import dataclasses
import enum
import functools
import inspect
import re
import tempfile
from pathlib import Path

import typer

import edgeemg
from edgeemg.armband import protocol
from edgeemg.boards.catalogue import BOARDS
from edgeemg.cli.app import app
from edgeemg.core.library import library
from edgeemg.loading.files.writing import write_dataset
from edgeemg.sources import NATIVE
from edgeemg.spec.features import NAMES
from edgeemg.spec.pipeline import Spec
from edgeemg.spec.presets import PRESETS
from edgeemg.target.cores import TARGETS
from tests import models
from tests.support import cli

RECORD = Path(__file__).with_name("surface.txt")

# These classes have internal members too.
_PUBLIC_MEMBERS = {
    "Model": "labels channels channel_names rate_hz unit window_frames step_frames input_names "
    "to_counts summary save",
    "Status": " ".join(field.name for field in dataclasses.fields(edgeemg.Status)),
}


def _parameters(name, function):
    yield f"python {name}()"
    everything = inspect.signature(function).parameters.values()
    parameters = [p for p in everything if p.name != "self" and not p.name.startswith("_")]
    for position, parameter in enumerate(parameters, 1):
        place = f" at {position}" if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else ""
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"python {name}({parameter.name}{default}){place}"


def _class(name, kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    fields += getattr(kind, "_fields", ())
    own = [member for member in (*fields, *vars(kind)) if not member.startswith("_")]
    yield f"python class {name}"
    if name in ("Stream", "FeatureExtractor", "Dataset", "Recording"):
        yield from _parameters(name, kind)
    for member in _PUBLIC_MEMBERS.get(name, " ".join(own)).split():
        assert member in own, member
        value = getattr(kind, member, None)
        if inspect.isfunction(value) or inspect.ismethod(value):
            yield from _parameters(f"{name}.{member}", value) if "_request" not in member else ()
        else:
            yield f"python {name}.{member}"


def _python():
    for name in edgeemg.__all__:
        value = getattr(edgeemg, name)
        yield from _class(name, value) if inspect.isclass(value) else _parameters(name, value)


_INTERNAL_MACROS = ("VERSION", "EMG_ROM", "EMG_ANY_MEMORY")


def _c():
    ffi, lib = library()
    header = (NATIVE / "include/edgeemg/edgeemg.h").read_text()
    for name in re.findall(r"^\w[\w *]*[ *](emg_\w+)\(", header, re.MULTILINE):
        yield f"c {name}: {ffi.typeof(getattr(lib, name)).cname}"
    for struct in ("emg_decision_t", "emg_calibration_t"):
        for position, (field, about) in enumerate(ffi.typeof(struct).fields, 1):
            yield f"c {struct}.{field}: {about.type.cname} at {position}"
    for kind in ("emg_status_t", "emg_fault_t"):
        yield from (f"c {name} = {value}" for value, name in ffi.typeof(kind).elements.items())
    for line in header.splitlines():
        if line.startswith("#define EMG_") and not any(word in line for word in _INTERNAL_MACROS):
            yield "c {} = {}".format(*line.split()[1:3])


def _command_line():
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield " ".join(["cli", name, *(p.metavar + "?" * (not p.required) for p in arguments)])
        if len(arguments) == 1 and not arguments[0].required:  # both uses work, so both are listed
            yield from (f"cli {name}", f"cli {name} {arguments[0].metavar}")
        for option in command.params:
            flags = [] if option in arguments else [*option.opts, *option.secondary_opts]
            yield from (f"cli {name} {flag}{' (required)' * option.required}" for flag in flags)
    for what, names in (("preset", PRESETS), ("board", BOARDS), ("target", TARGETS)):
        yield from (f"cli {what} {name}" for name in names)


# The record and the protocol's documents know these classes by their released names.
RELEASED_NAMES = {
    "DecisionRules": "Decision",
    "DecisionMessage": "Decision",
    "FrontEndState": "FrontEnd",
}


def _spec():
    schema = Spec.model_json_schema()
    for name, section in {"Spec": schema, **schema["$defs"]}.items():
        name = RELEASED_NAMES.get(name, name)
        for key, about in section.get("properties", {}).items():
            default = about.get("default")
            shown = "" if default is None or isinstance(default, dict) else f" = {default!r}"
            yield f"spec {name}.{key}{shown}"
    yield from (f"spec feature {name}" for name in NAMES)


def _protocol():
    for name, kind in vars(protocol).items():
        name = RELEASED_NAMES.get(name, name)
        if inspect.isclass(kind) and issubclass(kind, enum.Enum) and kind.__members__:
            yield from (f"serial {name}.{m} = {v.value}" for m, v in kind.__members__.items())
        elif inspect.isclass(kind) and issubclass(kind, protocol.Message) and name != "Message":
            yield f"serial {name} = {kind.kind}"
            for position, field in enumerate(dataclasses.fields(kind), 1):
                yield f"serial {name}.{field.name} at {position}"


def _json_keys():
    """Of the quick commands. Those of the others are their result classes' fields."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_dataset("data", models.dataset())
        for command in (
            "inspect data",
            "train data --test rep=1 -o m.emg",
            "inspect m.emg",
            "evaluate m.emg data",
            "predict m.emg data -o out.csv",
            "export m.emg --format c -o c",
            "export m.emg --format onnx -o m.onnx",
            "verify m.emg",
            "build --rate 2000 --board nrf52840-dk -o image",
            "flash image --dry-run",
        ):
            yield from (f"json {command}: {key}" for key in cli(*command.split(), "--json").json)


@functools.cache
def surface():
    return {*_python(), *_c(), *_command_line(), *_json_keys(), *_spec(), *_protocol()}


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines()) if RECORD.exists() else set()


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted(surface() | recorded())) + "\n", encoding="utf-8")
