from urllib.parse import quote

import pytest
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict

from tourline.model.errors import InvalidRequest
from tourline.store import database
from tourline.store.database_url import connection_parameters


@pytest.mark.parametrize(
    "pattern",
    [
        "postgresql://tourline@{encoded}/{dbname}",
        "postgres://tourline@{encoded}%2Fabsent:5432,{encoded}:5432/{dbname}",
        "postgresql+psycopg2://tourline@/{dbname}?host={host}/absent,{host}",
        "postgresql://tourline@/{dbname}?host={host}/absent&host={host}",
        "host={host} dbname={dbname} user=tourline",
    ],
)
def test_each_of_libpqs_forms_reaches_the_database(database_url, pattern):
    parts = conninfo_to_dict(database_url)
    url = pattern.format(**parts, encoded=quote(parts["host"], safe=""))
    with database.opened(url) as engine, engine.connect() as connection:
        assert connection.scalar(sa.text("SELECT current_database()")) == parts["dbname"]


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        (
            "postgresql://a:1,[::1]:2/d",
            {"host": "a,::1", "port": "1,2", "target_session_attrs": "read-write"},
        ),
        ("postgresql://a,b/d?target_session_attrs=any", {"target_session_attrs": "any"}),
        ("postgresql://a:1/d?user=me@firm&connect_timeout=9", {"user": "me@firm", "connect_timeout": "9"}),
        ("postgresql://u:p%40%2F+;@a/d", {"password": "p@/+;", "host": "a"}),
        # Release 0.1 read these so, although libpq does not.
        ("postgresql://u:p/q@a/d", {"password": "p/q", "host": "a", "dbname": "d"}),
        ("postgresql://u:12/q@a/d", {"password": "12/q", "host": "a", "dbname": "d"}),
        ("postgresql://u:100%@a/d", {"password": "100%"}),
        ("postgresql://u@/d?host=a:1&host=b:2", {"host": "a,b", "port": "1,2"}),
        ("postgresql://u@/d?host=a:1", {"host": "a", "port": "1"}),
        ("postgresql://a/d?options=-csearch_path=t", {"options": "-csearch_path=t"}),
        ("postgresql://a/d?options=-c+search_path%3Dt", {"options": "-c search_path=t"}),
    ],
)
def test_a_url_means_what_its_writer_meant(url, expected):
    assert connection_parameters(url).items() >= expected.items()


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://u:hush@hush@a/d",
        "postgresql://u:hush@a:port/d",
        "postgresql://u:hush@a/d?colour=red",
        "mysql://u:hush@a/d",
        "host=a password=hush hush",
    ],
)
def test_a_url_that_cannot_work_is_refused_without_a_word_of_its_password(url):
    with pytest.raises(InvalidRequest, match="TOURLINE_DATABASE_URL must look like") as refusal:
        connection_parameters(url)
    assert "hush" not in str(refusal.value)
