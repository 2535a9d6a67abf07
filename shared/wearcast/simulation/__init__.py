"""A simulated plant, for the demo."""
