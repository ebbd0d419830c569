"""Certifying an answer, apart from the solver that found it."""
