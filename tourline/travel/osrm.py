"""Travel by road, from an OSRM server: the table before a search, and the routes' lines after it."""

from tourline.travel.osrm_server import Endpoint
from tourline.travel.osrm_table import Interrupted, fetch_table
from tourline.travel.osrm_trace import trace

__all__ = ["Endpoint", "Interrupted", "fetch_table", "trace"]
