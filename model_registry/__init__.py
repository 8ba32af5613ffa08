"""Bundles, their versions and aliases in SQL, and loading one to predict."""

import os

# ONNX Runtime's official builds send telemetry to Microsoft unless this is set before it loads
# (Privacy.md in its package). Only this package imports it, so this line always runs first.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
