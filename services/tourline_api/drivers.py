"""Vehicles' positions, and drivers' links."""

from flask import Blueprint

blueprint = Blueprint("drivers", __name__)
