"""Stating a game: players, markets and nonlinear functions, in linopy."""
