"""Describes the routes of `tourline_api.previews`."""

from tourline.formats.preview import FilePreview
from tourline.model.moves import MovePreview
from tourline_api.openapi.parts import FILE, JOB_ID, TEXT, Json, body, json, operation, tagged
from tourline_api.previews import MoveQuestion, QrCode, QrText

TYPES: tuple[type, ...] = (FilePreview, MoveQuestion, MovePreview, QrText, QrCode)
_READING = (400, 413, 415)


def paths() -> Json:
    form = {
        "type": "object",
        "description": "The form of an upload to `/v1/jobs`, with any of its options.",
        "properties": {"file": FILE, "vehicles_file": FILE, "columns": TEXT, "corrections": TEXT},
        "required": ["file"],
    }
    described = {
        "/v1/previews/file": operation(
            "previewFile",
            "Say how a file would be read, and make no job",
            {200: json(FilePreview, "Also where the file would be refused.")},
            [],
            _READING,
            {"multipart/form-data": {"schema": form}},
        ),
        "/v1/jobs/{id}/previews/move": operation(
            "previewMove",
            "Say what giving a stop to another vehicle would cost and break, and change nothing",
            {200: json(MovePreview, "The best place on that vehicle's route.")},
            [JOB_ID],
            (*_READING, 409),
            body(MoveQuestion),
        ),
        "/v1/previews/qr-code": operation(
            "makeQrCode",
            "Draw a text, such as a driver's link, as a QR code",
            {200: json(QrCode, "The code.")},
            [],
            _READING,
            body(QrText),
        ),
    }
    return tagged("previews", {path: {"post": each} for path, each in described.items()})
