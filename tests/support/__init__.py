"""What the tests share: plants, data and ways to run the service."""
