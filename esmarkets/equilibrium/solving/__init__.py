"""Solving a complementarity problem, and choosing among its solutions."""
