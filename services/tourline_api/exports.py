"""A job's plan as a file."""

from flask import Blueprint, Response, g

from tourline.formats import EXPORTS
from tourline_api import inputs
from tourline_api.context import context

blueprint = Blueprint("exports", __name__)


@blueprint.get(f"/v1/jobs/<job:id>/plan.<any({', '.join(EXPORTS)}):extension>")
def export(id: str, extension: str) -> Response:
    inputs.allow_query("revision")
    kind = EXPORTS[extension]
    plan, problem = context().reader.plan(g.account, id, inputs.whole("revision"), kind.needs_travel)
    response = Response(inputs.aside(100 * len(problem.stops), lambda: kind.write(plan, problem)))
    response.content_type = kind.media_type
    response.headers["Content-Disposition"] = f'attachment; filename="plan-{id[-12:]}.{extension}"'
    return response
