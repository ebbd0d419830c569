"""From a config to cases, their execution and a results folder. Knows no study by name."""
