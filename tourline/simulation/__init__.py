"""A simulated day: drivers follow their plans, while orders arrive and things go wrong."""
