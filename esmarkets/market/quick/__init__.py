"""Quick routes for large markets, and for many small ones.

They change how a game is built or searched, and never the game. Each ends in the general route's
certificate and rules for prices and ties, and leaves to that route whatever it cannot do.
"""
