"""The way back: results on the control room's own screens."""
