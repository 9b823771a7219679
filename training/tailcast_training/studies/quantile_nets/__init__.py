"""Quantile networks against their baselines: the experiments of Brettin & Zanna (2026)."""
