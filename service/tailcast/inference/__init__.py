"""Model bundles, their ONNX Runtime sessions, and checks that an input is one they know."""
