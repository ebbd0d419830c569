"""Sparse matrices in, a checked solution out. The only layer that imports a solver."""
