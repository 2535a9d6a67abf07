"""Answers queries from the store."""
