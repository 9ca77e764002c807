import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
os.environ["MPLBACKEND"] = "agg"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def program():
    """Runs the program that cargo built, with no Python in it, and loads its result."""
    binary = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug/varifront"

    def run(flags, out="program.npz"):
        subprocess.run([binary, *flags.split(), "--out", out], check=True, capture_output=True)
        return dict(np.load(out)) if out.endswith(".npz") else Path(out)

    return run


@pytest.fixture
def script():
    """Runs code in a new interpreter, and returns what it printed. A deadlock fails rather than hangs."""

    def run(code, launcher=(), python=sys.executable, **variables):
        Path("script.py").write_text(textwrap.dedent(code))
        command = [*launcher, python, "script.py"]
        done = subprocess.run(
            command, env=os.environ | variables, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
