"""Classifiers against one distribution: the toy model of Baggio & Muzy (2026)."""
