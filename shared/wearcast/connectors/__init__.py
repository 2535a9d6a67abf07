"""What the long-lived connections of ingest and of the API have in common."""
