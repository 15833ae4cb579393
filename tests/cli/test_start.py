import subprocess
import sys

import pytest

INTERRUPTED_IMPORT = """
import signal, sys

class Finder:
    def find_spec(self, name, path, target=None):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt as error:  # as NumPy's C code does
                raise ImportError("could not load") from error

sys.meta_path.insert(0, Finder())
sys.argv = ["edgeemg", "monitor", "--port", "nowhere"]
from edgeemg.__main__ import main
main()
"""


@pytest.mark.parametrize("module", ["typer", "numpy"])
def test_ctrl_c_while_the_libraries_load_prints_nothing(module):
    code = INTERRUPTED_IMPORT.format(module=module)
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (130, "")
