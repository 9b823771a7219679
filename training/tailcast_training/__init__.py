"""Offline training: from station files to ONNX bundles that the service runs."""
