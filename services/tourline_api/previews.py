"""Previews of files and of changes, which store nothing."""

from flask import Blueprint

blueprint = Blueprint("previews", __name__)
