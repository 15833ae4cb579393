"""The .emg file: a zip of a versioned JSON manifest, plain arrays and the float model."""

import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any

from numpy.lib import format as npy

from edgeemg.files import PathLike, replacing
from edgeemg.model.tables.base import Table, stored_key
from edgeemg.model.tables.encoding import Arrays, encode

FORMAT = "edgeemg-model"
FORMAT_VERSION = 3  # version 1 has no OPTIONAL_TABLES, and version 2 fewer kinds of table

MANIFEST = "manifest.json"
FLOAT_MODEL = "float_model.onnx"
OPTIONAL_TABLES = "tables"
PREPROCESSOR_FIELDS = (
    "rate_hz",
    "channel_names",
    "unit",
    "counts_per_unit",
    "envelope",
    "conditioning",
    "thresholds",
    "level_shifts",
)
MODEL_FIELDS = ("labels", "rest", "scaler", "strength", "calibration", "training_features")


def write_archive(path: PathLike, fields: Mapping[str, Any], tables: Mapping[str, Table]) -> None:
    """``fields`` are a model's, by name, and ``tables`` the optional ones that it has."""
    arrays: Arrays = {}
    preprocessor, classifier = fields["preprocessor"], fields["classifier"]
    manifest = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "spec": preprocessor.spec.model_dump(mode="json", exclude_none=True),
        **{name: encode(getattr(preprocessor, name), name, arrays) for name in PREPROCESSOR_FIELDS},
        **{
            stored_key(name): encode(fields[name], stored_key(name), arrays)
            for name in MODEL_FIELDS
        },
        "classifier_table": classifier.KIND,
        "classifier": encode(classifier, "classifier", arrays),
        OPTIONAL_TABLES: {name: encode(table, name, arrays) for name, table in tables.items()},
        "provenance": dict(fields["provenance"]),
    }
    members = {
        MANIFEST: json.dumps(manifest, indent=1).encode(),
        FLOAT_MODEL: fields["float_model"],
    }
    for name, array in arrays.items():
        stream = io.BytesIO()
        npy.write_array(stream, array, version=(1, 0), allow_pickle=False)
        members[f"arrays/{name}.npy"] = stream.getvalue()
    with replacing(path) as output, zipfile.ZipFile(output, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)  # dated 1980, so that the bytes never vary
            entry.create_system, entry.external_attr = 3, 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
