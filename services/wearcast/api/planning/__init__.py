"""The routes on what to do, and when."""
