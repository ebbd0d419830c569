"""MATPOWER case files, read as text and never run."""
