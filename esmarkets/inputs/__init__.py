"""Reading what users write: YAML, tables and time series, and synthetic stand-ins."""
