"""The commands, and the one place where parts are wired together."""
