import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import headrace_kernels

SCRIPT = """
import numpy as np
from headrace_kernels.terrain.forest import sum_by
print(sum_by(np.zeros(3, np.uint32), np.arange(3), 1)[0])
"""


@pytest.mark.slow
def test_a_read_only_installation_with_no_home_announces_and_compiles_once(tmp_path):
    package = tmp_path / "headrace_kernels"
    source = Path(headrace_kernels.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in a folder's place stops root too, which permissions would not.
    blocked = package / "terrain/__pycache__"
    blocked.touch()
    environment = os.environ | {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    environment |= {"TMPDIR": str(tmp_path), "NUMBA_CACHE_DIR": ""}

    def run():
        command = [sys.executable, "-c", SCRIPT]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    first, second = run(), run()
    assert first.stdout == second.stdout == "3\n"
    assert first.stderr.count("Compiling") == 1
    assert second.stderr == ""
