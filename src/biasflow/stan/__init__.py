"""Run a Stan program on either backend, and the fits built on that."""
