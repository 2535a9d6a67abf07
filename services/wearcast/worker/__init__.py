"""Turns the log into history and estimates."""
