"""A job's log of changes."""

from flask import Blueprint

blueprint = Blueprint("history", __name__)
