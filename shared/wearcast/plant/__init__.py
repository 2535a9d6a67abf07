"""The plant file, and the readings and events that describe a plant."""
