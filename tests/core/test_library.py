import shutil

import pytest

from edgeemg.core import library
from edgeemg.errors import InputError
from edgeemg.sources import NATIVE


def test_a_library_built_from_other_headers_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "NATIVE", shutil.copytree(NATIVE, tmp_path / "native"))
    library.library.__wrapped__()
    header = tmp_path / "native/include/edgeemg/model.h"
    header.write_text(header.read_text().replace("uint32_t channels;", "uint64_t channels;"))
    with pytest.raises(InputError, match="older sources"):
        library.library.__wrapped__()
