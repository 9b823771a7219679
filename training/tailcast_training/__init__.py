"""Offline training: from station files to ONNX bundles that the service runs.

Its public surface is `tailcast train` and `tailcast study`; every Python name is private.
"""
