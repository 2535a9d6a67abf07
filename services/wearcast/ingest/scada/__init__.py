"""Sources that Wearcast connects to itself."""
