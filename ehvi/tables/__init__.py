"""Spreadsheets of experiments: reading them as people keep them, and adding rows safely."""
