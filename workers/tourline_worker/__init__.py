"""The workers: solving, quotes, recovery and webhooks."""
