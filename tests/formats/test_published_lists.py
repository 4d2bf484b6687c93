"""Lists in the manner of open-data portals, map programs and dispatchers."""

import json

import pytest

from tourline.formats import FileOptions, read_bytes
from tourline.model.errors import InvalidRequest

H = 3600
PARIS = (48.8512, 2.3512)


def read(text, **options):
    return read_bytes(text.encode(), options=FileOptions(**options))


def places(problem):
    return [(stop.lat, stop.lon) for stop in problem.stops]


def warnings(problem):
    return " | ".join(warning.detail for warning in problem.warnings)


AT_PARIS = {
    "GTFS": "stop_id,stop_code,stop_name,stop_lat,stop_lon,location_type\n001,55,A,48.8512,2.3512,0",
    "GBFS 3": json.dumps(
        {"data": {"stations": [{"name": [{"text": "A", "language": "en"}], "lat": 48.8512, "lon": 2.3512}]}}
    ),
    "an array called XY": 'nom_station,coordonneesXY\nA,"[2.3512, 48.8512]"',
    "text called xy": "name;xy\nA;48.8512, 2.3512",
    "a parcel's size beside a pair": "Kunde;Länge;Breite;Koordinaten\nA;40;30,5;48.8512, 2.3512",
    "coordinates called Location": "Denominazione;Lat;Long;Location\nA;48.8512;2.3512;(48.8512, 2.3512)",
    "Polish abbreviations": "Nazwa;Szer. geogr.;Dł. geogr.\nA;48.8512;2.3512",
    "projected X and Y": "X,Y,NAME,LATITUDE,LONGITUDE\n261734.1,6249651.2,A,48.8512,2.3512",
    "degrees never calculated": "X,Y,NAME,LATITUDE,LONGITUDE\n2.3512,48.8512,A,0,0",
    "points in both orders": "Naam;WKT_LAT_LNG;WKT_LNG_LAT\nA;POINT(48.8512 2.3512);POINT(2.3512 48.8512)",
    "Wikidata": "itemLabel,coord\nA,Point(2.3512 48.8512)",
    "a suffix for strings": "name,lat_s,lon_s\nA,48.8512,2.3512",
    "a street's direction": "name,side,lat,lon\nA,S,48.8512,2.3512",
}


@pytest.mark.parametrize("text", AT_PARIS.values(), ids=AT_PARIS)
def test_a_published_list_gives_its_place_and_name(text):
    problem = read(text)
    assert (places(problem), problem.stops[0].name) == ([PARIS], "A")


@pytest.mark.parametrize(
    "link",
    [
        "https://maps.example/place/A/@48.8000,2.3000,12z/data=!3m1!4b1!8m2!3d48.8512!4d2.3512",
        "https://maps.example/search/?api=1&query=48.8512%2C2.3512",
        "https://maps.example/search/48.8512,+2.3512",
        "https://maps.example/?mlat=48.8512&mlon=2.3512#map=12/48.8000/2.3000",
        "https://maps.example/#map=17/48.8512/2.3512",
    ],
)
def test_a_map_link_gives_its_marker_before_the_centre_of_its_view(link):
    assert places(read(f'Title,URL\nA,"{link}"')) == [PARIS]


@pytest.mark.parametrize(
    "text",
    [
        "name,lat,NS,lon,EW\nA,33.8512,S,70.6512,W",
        "name,NS,lat,EW,lon\nA,South,-33.8512,West,70.6512",
        "name,Latitude (S),Longitude (°W)\nA,33.8512,70.6512",
        "Nombre;Latitud Sur;Longitud Oeste\nA;33,8512;70,6512",
        "name,Latitude (S),Longitude (W)\nA,-33.8512,-70.6512",
    ],
)
def test_a_hemisphere_apart_from_its_degrees_gives_them_their_sign(text):
    assert places(read(text)) == [(-33.8512, -70.6512)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Kunde;Länge;Breite\nA;40;30\nB;60;45\nC;20;10", "no coordinates found"),
        ("Kunde;Länge (cm);Breite (cm)\nA;40,5;30,5", "no coordinates found"),
        ("name;lat;lon\nA;40,41 N;3,70 O", "O is east in some languages and west in others"),
        ("name,lat,NS,lon,EW\nA,33.85,S,70.65,W\nB,33.86,,70.66,W", "row 3: 'NS' and 'EW' must hold"),
        ("who;up;across\nA;48.8512;2.3512\nB;48.8612;2.3612", "could be a matrix or a list of coordinates"),
        ('// exported today\n[{"lat": 48.8512, "lon": 2.3512}]', "comment, which JSON does not allow"),
    ],
)
def test_a_doubtful_list_is_refused_with_the_cause(text, message):
    with pytest.raises(InvalidRequest, match=message):
        read(text)


def test_a_second_column_of_places_is_named():
    problem = read("origin;destination\n48.8512, 2.3512;45.7612, 4.8312")
    assert places(problem) == [PARIS]
    assert "columns=position=destination" in warnings(problem)


def test_arcgis_json_in_degrees_is_not_planar_however_widely_it_spreads():
    features = [{"geometry": {"x": x, "y": y}} for x, y in ((-77.03, 38.9), (139.69, 35.68))]
    problem = read(json.dumps({"spatialReference": {"wkid": 4326}, "features": features}))
    assert places(problem) == [(38.9, -77.03), (35.68, 139.69)]


def test_overpass_ways_stand_at_their_centres():
    elements = [{"type": "node", "lat": 48.85, "lon": 2.35}, {"center": {"lat": 48.86, "lon": 2.36}}]
    assert places(read(json.dumps({"elements": elements}))) == [(48.85, 2.35), (48.86, 2.36)]


def test_every_point_of_a_placemark_is_a_stop():
    points = "".join(f"<Point><coordinates>{lon},48.85</coordinates></Point>" for lon in (2.35, 2.36))
    problem = read(f"<kml><Placemark><MultiGeometry>{points}</MultiGeometry><name>A</name></Placemark></kml>")
    assert [(stop.name, stop.lon) for stop in problem.stops] == [("A", 2.35), ("A", 2.36)]


@pytest.mark.parametrize("separator", ["\t", ";"])
@pytest.mark.parametrize(("typed", "demand"), [("1.200", 1200), ("1,250", 1.25)])
def test_decimal_commas_in_the_coordinates_settle_a_demand(separator, typed, demand):
    text = f"lat|lon|demand\n48,85|2,35|0\n48,86|2,36|{typed}".replace("|", separator)
    assert read(text, capacity="5000").stops[1].demand in (demand, [demand])


def timed(header, cells):
    return read(f"lat;lon;{header}\n48.85;2.35\n48.86;2.36;{cells}", speed_kmh=30)


@pytest.mark.parametrize(
    "header",
    [
        *("Heure de début;Heure de fin", "Hora de inicio;Hora de fin", "Ora inizio;Ora fine"),
        *("Starttijd;Eindtijd", "Godzina od;Godzina do", "Anlieferung von;Anlieferung bis"),
        *("TW1 start;TW1 end", "Ready time;Deliver by"),
    ],
)
def test_a_window_is_found_under_a_dispatchers_own_names(header):
    problem = timed(header, "9:00;noon")
    assert list(problem.stops[1].window) == [9 * H, 12 * H]
    assert "no windows" not in warnings(problem)


@pytest.mark.parametrize(
    ("header", "cells", "warning"),
    [
        ("Window", "call first", "no windows were read from 'Window'"),
        ("Promised", "11:00", "no windows were read from 'Promised'"),
        ("TW1 start;TW1 end;TW2 start", "9:00;11:00;14:00", "from 'TW2 start'"),
        ("Window", "1-3", "'1-3' in 'Window' was read as early morning"),
    ],
)
def test_times_that_may_not_be_kept_as_meant_are_named(header, cells, warning):
    assert warning in warnings(timed(header, cells))


def test_totals_around_a_matrix_are_no_stop_but_a_stop_may_be_called_total():
    summed = read(",A,B,C,Total\nA,0,12,7,19\nB,11,0,5,16\nC,8,5,0,13\nTotal,19,17,12,48")
    assert (summed.ids, summed.matrix.tolist()) == (["A", "B", "C"], [[0, 12, 7], [11, 0, 5], [8, 5, 0]])
    assert "row 5 and its column were skipped" in warnings(summed)
    assert read(",A,B,C\nA,0,12,7\nB,11,0,5\nC,8,5,0\nTotal,19,17,12").ids == ["A", "B", "C"]
    assert read(",A,B,C,Total\nA,0,12,7,3\nB,11,0,5,4\nC,8,5,0,6\nTotal,3,4,6,0").ids[-1] == "Total"
