"""Deriving a game's KKT conditions, as a mixed complementarity problem (MCP)."""
