"""Replays history through the monitor, and scores its forecasts against what happened."""
