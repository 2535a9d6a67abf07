"""Where history and estimates are kept."""
