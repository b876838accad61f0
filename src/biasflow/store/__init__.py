"""The results folder: its tables, and how they are written and read. docs/results.md describes it."""

FORMAT_VERSION = 1
