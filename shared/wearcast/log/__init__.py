"""The durable queue between ingest and the workers."""
