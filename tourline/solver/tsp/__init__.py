"""One vehicle's tour: construction, local search, crossover, exact methods, and missing arcs."""
