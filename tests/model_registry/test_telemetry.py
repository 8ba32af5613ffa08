import os
import subprocess
import sys

import pytest

# Stops at the first import of ONNX Runtime, so that it never loads with telemetry on.
WATCH = """
import os, sys

class Watch:
    def find_spec(self, name, path=None, target=None):
        if name == "onnxruntime":
            print(os.environ.get("ORT_DISABLE_TELEMETRY"), flush=True)
            os._exit(0)

sys.meta_path.insert(0, Watch())
"""


def setting_at_import(code, **given):
    inherited = {k: v for k, v in os.environ.items() if k != "ORT_DISABLE_TELEMETRY"}
    command = [sys.executable, "-c", WATCH + code]
    return subprocess.check_output(command, env=inherited | given, text=True).strip()


@pytest.mark.parametrize(
    "code",
    [
        "import tailquote; tailquote.load('bi')",
        "import app.api.application",
        "import training.pipeline",
    ],
)
def test_telemetry_is_off_before_onnx_runtime_loads(code):
    assert setting_at_import(code) == "1"


def test_a_users_own_setting_stands():
    assert setting_at_import("import model_registry.predictor", ORT_DISABLE_TELEMETRY="0") == "0"
