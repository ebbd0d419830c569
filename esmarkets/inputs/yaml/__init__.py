"""Configs in YAML: read with the place of every key, included, and changed by dotted key."""
