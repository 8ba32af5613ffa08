"""What an earlier release offered must still be offered. Never change a frozen file: add one."""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests.frozen.breaks import breaks

ROOT = Path(__file__).parents[2]
RELEASES = sorted(Path(__file__).parent.glob("*/interface.json"))


def test_all_that_each_release_offered_is_still_offered(tmp_path):
    file = tmp_path / "interface.json"
    command = [sys.executable, ROOT / "scripts/freeze_interface.py", file]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True, timeout=600)
    current = json.loads(file.read_text())

    found = [
        f"{release.parent.name}: {each}"
        for release in RELEASES
        for each in breaks(json.loads(release.read_text()), current)
    ]
    assert RELEASES
    assert not found, "\n".join(found)
