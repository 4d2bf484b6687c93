"""Windows, loads and several vehicles: one route state, under first plans, a search and a proof."""
