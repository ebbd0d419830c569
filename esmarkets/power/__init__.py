"""Blocks of power-system models that studies share."""
