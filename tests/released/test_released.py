"""What users stored with each release still opens, and their programs still run.

Each folder is named for a released commit, and must never be edited.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/program.py"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_program_of_a_release_still_runs_on_its_files(release, tmp_path):
    copy = shutil.copytree(release, tmp_path / "copy")
    run = subprocess.run([sys.executable, "program.py"], cwd=copy, capture_output=True, text=True)
    assert (run.returncode, run.stdout.strip()) == (0, "Everything still works."), run.stderr
