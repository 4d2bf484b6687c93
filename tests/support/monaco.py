"""Addresses in Monaco, with their positions on the map (© OpenStreetMap contributors, ODbL 1.0)."""

import math

HOUSES = {
    "7 Rue du Gabian, Monaco": (43.729498, 7.414884),
    "12 Chemin de la Turbie, Monaco": (43.737449, 7.417548),
    "1 Place de la Visitation, Monaco": (43.731090, 7.425158),
    "54 Boulevard d'Italie, Monaco": (43.748795, 7.434794),
    "17 Avenue de l'Annonciade, Monaco": (43.748300, 7.431054),
}
DEPOT, TURBIE, VISITATION, ITALIE, ANNONCIADE = HOUSES
NO_SUCH_HOUSE = "999 Rue Grimaldi, Monaco"
DISTRICT = "Fontvieille, Monaco"
NOWHERE = "7 Rue Introuvable, Monaco"


def sheet(*addresses, **fields):
    """A request whose stops are "0", "1" and so on, after a depot if the first address is `DEPOT`."""
    return {"stops": [{"address": address} for address in addresses], **fields}


def metres_between(one, other):
    north, east = one[0] - other[0], (one[1] - other[1]) * math.cos(math.radians(one[0]))
    return 111_200 * math.hypot(north, east)
