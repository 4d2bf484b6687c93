"""Quotes: when a new stop could be served, and at what cost."""

from flask import Blueprint

blueprint = Blueprint("quotes", __name__)
