"""Fitting one model: its options, the fit loop, and its export to ONNX."""
