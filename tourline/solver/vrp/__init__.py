"""Windows, loads and several vehicles: feasible insertion, a proof for a few stops, and PyVRP for more."""
