"""Tourline beside VROOM, on VROOM's own requests and by its own order of objectives."""
