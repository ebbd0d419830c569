"""Loops around repeated solves. They know nothing of any one study."""
