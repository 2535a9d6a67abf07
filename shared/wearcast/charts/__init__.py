"""Plotly figures as plain data, for commands and for the console alike."""
