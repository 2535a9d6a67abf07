"""Takes readings and events from senders and appends them to the log."""
