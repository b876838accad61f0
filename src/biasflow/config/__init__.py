"""The root of the config, its YAML, and a project: a config with its data read and checked."""
