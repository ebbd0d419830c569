"""Programs that repeat the same rows in every step of time, and an interior point for them."""
