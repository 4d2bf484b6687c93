"""From a street address to a position, through the geocoder that the operator names."""
