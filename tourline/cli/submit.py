"""`tourline submit`: send a file to a service."""

import sys
from pathlib import Path
from typing import Any

import click

from tourline.cli.file_input import file_flags, given_options
from tourline.cli.output import output_flags, print_json, refuse_overwrite
from tourline.cli.remote import follow, with_client
from tourline.cli.text import printable
from tourline.client import Client
from tourline.formats import read_options


@click.command()
@click.option("--wait", is_flag=True, help="Follow the job as `watch` does. -o implies it.")
@output_flags("job")
@with_client
@file_flags
def submit(
    client: Client,
    file: str,
    vehicles_file: str | None,
    wait: bool,
    as_json: bool,
    out: Path | None,
    **flags: Any,
) -> None:
    """Send FILE to a service, and print the job's id.

    FILE and its flags are as for `solve`.
    """
    refuse_overwrite([file, vehicles_file], out)
    with given_options(flags) as given:
        read_options(given)
        options: dict[str, Any] = given
        stops = sys.stdin.buffer.read() if file == "-" else file
        job = client.submit_file(stops, vehicles_file=vehicles_file, **options)
    if wait or out is not None:
        click.echo(printable(f"Submitted {job.id}"), err=True)
        follow(client, job, as_json, out)
    elif as_json:
        print_json(job)
    else:
        click.echo(printable(job.id))
