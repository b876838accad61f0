"""The config: pydantic models of its sections, and a careful YAML reader."""
