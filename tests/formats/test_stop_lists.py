import gzip
import io
import re
import zipfile

import pytest

from tests.support.data import shared
from tourline.formats import FileOptions, read_bytes, read_file, read_options
from tourline.model.errors import InvalidRequest

CLEAN = "id,name,lat,lon\n007,Café Zoë,43.731,7.42\n010,Müller,43.74,7.428\n011,Müller,-43.735,-7.421\n"
STOPS = [
    ("007", "Café Zoë", 43.731, 7.42),
    ("010", "Müller", 43.74, 7.428),
    ("011", "Müller", -43.735, -7.421),
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(text, **options):
    return read_bytes(text if isinstance(text, bytes) else text.encode(), options=FileOptions(**options))


def places(problem):
    return [(stop.lat, stop.lon) for stop in problem.stops]


def warnings(problem):
    return " | ".join(warning.detail for warning in problem.warnings)


def zipped(**files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return out.getvalue()


SAVED_AS = {
    "clean": CLEAN,
    **{e: CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "mac roman": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "one stray byte": CLEAN.encode().replace("é".encode(), b"\xe9"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace("Café Zoë", '"Café Zoë"').replace(",", "  "),
    "markdown": "| id | name | lat | lon |\n|---|---|---|---|\n"
    + "".join(f"| {' | '.join(map(str, stop))} |\n" for stop in STOPS),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": "".join(
        '"' + line.replace(";", '","') + '"\n' for line in EUROPEAN.splitlines()
    ),
    "whole lines in quotes": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "declared separator": "sep=;\n" + EUROPEAN,
    "capitals": CLEAN.replace("id,name,lat,lon", "ID, Name ,LATITUDE,Longitude"),
    "title": "Monday's round, with coordinates\n\n" + CLEAN,
    "titles above semicolons": "Tour Nord, Montag\nStand: 21.12.2026, 8:00\nExport, Lager\n\n" + EUROPEAN,
    "remarks": "# exported by the depot; do not edit\n" * 120 + CLEAN,
    "group names": "Customer,,Position,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n010", "\n\n,,,\n  \n010") + ",,,\n\n",
    "empty columns": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "code fence": f"```csv\n{CLEAN}```\n",
    "typographic minus": CLEAN.replace("-", "−"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(stops=CLEAN),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it_gives_the_same_stops(form):
    stops = read(SAVED_AS[form]).stops
    assert [(stop.id, stop.name, stop.lat, stop.lon) for stop in stops] == STOPS
    assert not any(stop.data for stop in stops)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Łódź", "Gdańsk", "Częstochowa"]),
        ("cp1250", ["Plzeň", "Přerov", "České Budějovice"]),
        ("cp1254", ["İstanbul", "Muğla", "Eskişehir"]),
        ("cp850", ["Köln", "Düsseldorf", "Gießen"]),
        ("cp1252", ["São Paulo", "Zürich", "Besançon", "A Coruña", "Århus", "Tromsø"]),
        ("cp1251", ["Москва", "Нижний Новгород", "Казань"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη", "Πάτρα"]),
        ("gbk", ["北京市朝阳区", "上海市浦东新区", "广州市天河区"]),
        ("cp932", ["東京タワー", "さいたま市", "大阪駅前"]),
        ("cp949", ["서울특별시", "부산광역시", "대구광역시"]),
    ],
)
def test_a_legacy_code_page_is_recognised_and_reported(encoding, names):
    problem = read(("name,lat,lon\n" + "".join(f"{name},1,2\n" for name in names)).encode(encoding))
    assert [stop.name for stop in problem.stops] == names
    assert "set the option encoding" in warnings(problem)


def test_a_named_encoding_is_obeyed_or_refused_by_line():
    data = "name,lat,lon\nMałe,1,2\n".encode("iso8859_2")
    assert read(data, encoding="latin2").stops[0].name == "Małe"
    with pytest.raises(InvalidRequest, match="line 2 is not valid utf-8"):
        read(data, encoding="utf-8")
    with pytest.raises(InvalidRequest, match="cannot read the file as 'zlib'"):
        read(data, encoding="zlib")


@pytest.mark.parametrize(
    "header",
    [
        *("Breitengrad;Längengrad", "Breite;Laenge", "Latitud;Longitud", "latitudine;longitudine"),
        *("Breedtegraad;Lengtegraad", "Szerokość geograficzna;Długość geograficzna", "Широта;Долгота"),
        *("Zeměpisná šířka;Zeměpisná délka", "stop_lat;stop_lon", "decimalLatitude;decimalLongitude"),
        *("WGS84_LAT;WGS84_LON", "INTPTLAT;INTPTLONG", "reclat;reclong", "Lat (°N);Long (°E)", "lat;lng"),
        *("Y_WGS84;X_WGS84", "Ylatitude;Xlongitude", "latitude_deg;longitude_deg", "Lat;Long_", "Y;X"),
        *("POINT_Y;POINT_X", "geo.lat;geo.lon", "GPS N;GPS E", "Nord;Ost", "coordonnee_y;coordonnee_x"),
    ],
)
def test_usual_names_for_coordinates_are_known(header):
    assert places(read(f"{header}\n48,8571;2,3521\n48,8612;2,3364")) == [(48.8571, 2.3521), (48.8612, 2.3364)]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("lat, lon", "48.85, -2.35"),
        ("lon,lat", "-2.35,48.85"),
        ("Koordinaten", "48,85; -2,35"),
        ("GPS", "48,85 -2,35"),
        ("coordonnées", "48,85, -2,35"),
        ("the_geom", "POINT (-2.35 48.85)"),
        ("shape", "SRID=4326;POINT Z (-2.35 48.85 12)"),
        ("geo_shape", '{""coordinates"": [-2.35, 48.85], ""type"": ""Point""}'),
        ("Location 1", "1 Main St\nTown\n(48.8500, -2.3500)"),
        ("link", "https://maps.example/@48.8500,-2.3500,17z"),
        ("where", '48°51\'00""N 2°21\'00""W'),
        ("where", "W 2° 21.0', N 48° 51.0'"),
        ("position", "48.85N, 2.35W"),
    ],
)
def test_one_column_may_hold_both_coordinates(header, cell):
    (place,) = places(read(f'name,"{header}"\nA,"{cell}"\n'))
    assert place == pytest.approx((48.85, -2.35))


def test_a_single_column_of_pairs_needs_no_quotes():
    assert places(read("coordinates\n48.857, 2.352\n48.861, 2.336\n48.8, 2.3\n"))[1] == (48.861, 2.336)


def test_degrees_and_minutes_are_converted():
    assert places(read("lat;lon\n33°52′30″ S;151°15′E\n")) == [(-33.875, 151.25)]


def test_real_coordinates_win_over_projected_ones_and_over_a_parcels_size():
    problem = read("X_COORD,Y_COORD,Breite,Länge,LAT,LON\n398000.5,137000.2,40,60,38.9,-77.02\n")
    assert places(problem) == [(38.9, -77.02)]
    assert problem.stops[0].data == {
        "X_COORD": "398000.5",
        "Y_COORD": "137000.2",
        "Breite": "40",
        "Länge": "60",
    }


def test_x_and_y_are_planar_unless_they_look_like_degrees():
    assert [(s.x, s.y) for s in read("x,y\n0,0\n10,0.5\n398000,3\n").stops] == [
        (0, 0),
        (10, 0.5),
        (398000, 3),
    ]
    assert read("x,y\n0.1234,0.9876\n0.8765,0.0123\n0.5555,0.4444\n").stops[0].x == 0.1234
    degrees = "X,Y\n-77.0123,38.9012\n-77.0456,38.8834\n"
    assert "read as longitude and latitude" in warnings(read(degrees))
    assert read(degrees, columns="x=X,y=Y").stops[0].x == -77.0123


def test_a_list_without_a_header_says_how_it_was_read():
    problem = read("Depot,43.731,7.421\nShop,43.742,7.428\nPier,43.735,7.425\n")
    assert (problem.stops[1].name, places(problem)[1]) == ("Shop", (43.742, 7.428))
    assert "columns=lat=2,lon=3" in warnings(problem)
    assert places(read("7.421,43.731\n7.428,43.742\n", columns="lat=2,lon=1"))[0] == (43.731, 7.421)


def test_two_sets_of_coordinates_must_be_chosen_between():
    text = "pickup_lat,pickup_lon,dropoff_lat,dropoff_lon\n40.7,-74.0,40.9,-73.8\n"
    with pytest.raises(InvalidRequest, match="columns=lat=dropoff_lat,lon=dropoff_lon"):
        read(text)
    assert places(read(text, columns="lat=dropoff_lat,lon=dropoff_lon")) == [(40.9, -73.8)]


def test_columns_with_any_names_can_be_named_outright():
    problem = read('Report\nk,"a, b",c\n01,5.5,6.5\n', columns="id=k,lat=a, b,lon=C")
    assert (problem.ids, places(problem)) == (["01"], [(5.5, 6.5)])


def test_other_columns_come_back_as_data_even_under_repeated_or_missing_names():
    (stop,) = read("lat,lon,zip,note,note,\n1,2,01234,a,b,c\n").stops
    assert stop.data == {"zip": "01234", "note": "a", "note (5)": "b", "column 6": "c"}


def test_repeated_ids_are_kept_as_data_unless_the_column_was_named():
    text = "id,lat,lon\na,1,2\na,3,4\n"
    problem = read(text)
    assert (problem.ids, problem.stops[1].data) == (["0", "1"], {"id": "a"})
    assert "row 2 and row 3 have the same id" in warnings(problem)
    with pytest.raises(InvalidRequest, match="row 3: the id 'a' is repeated"):
        read(text, columns="id=id")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,,", "row 4: no coordinates"),
        ("B,120.5,7", "row 4: latitude 120.5 is outside −90 to 90; are lat and lon swapped"),
        ("B,#N/A,7", "row 4: '#N/A' is not a number"),
        ("B,nan,7", "row 4: 'nan' is not a number"),
        ("B,48.856.614,7", "row 4: .* lost its decimal mark"),
        ("Smith, 5,43.7,7.4", "row 4: it has 4 cells under a header of 3"),
        ("B,7.4 E,43.7 N", "row 4: .* should be marked N or S"),
    ],
)
def test_a_bad_row_is_refused_by_number_or_skipped_and_listed(row, message):
    text = f"name,lat,lon\nA,1,2\n\n{row}\nC,3,4\n"
    with pytest.raises(InvalidRequest, match=f"{message}.*skip_bad_rows"):
        read(text)
    problem = read(text, skip_bad_rows=True)
    assert [stop.name for stop in problem.stops] == ["A", "C"]
    assert [(w.code, w.detail[:17]) for w in problem.warnings] == [("skipped_row", "row 4 was skipped")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lat,lon,note\nA,1,2,\nFlat 2, 5,43.7,7.4,\nC,3,4,\n", "row 3: it has 5 cells"),
        ("Stop name lat lon floor\nA 43.731 7.421 2\n", "row 2: it has 4 cells under a header of 5"),
        ("lat_deg,lat_min,lon_deg,lon_min\n43,44,7,25\n", "minutes apart from their degrees"),
    ],
)
def test_cells_that_would_pass_for_wrong_coordinates_are_refused(text, message):
    with pytest.raises(InvalidRequest, match=message):
        read(text)


def test_a_semicolon_in_every_row_is_not_taken_for_the_separator():
    problem = read("Export\nlat,lon,days\n" + "1,2,mon;tue\n" * 20)
    assert problem.stops[0].data == {"days": "mon;tue"}


def test_every_one_of_many_skipped_rows_is_listed():
    problem = read("lat,lon\n1,2\n" + "?,?\n" * 500, skip_bad_rows=True)
    assert set(range(3, 503)) <= set(map(int, re.findall(r"\d+", warnings(problem))))


def test_a_columns_name_cannot_put_control_codes_in_a_message():
    with pytest.raises(InvalidRequest, match="choose") as refusal:
        read("a lat,a lon,b\x1b lat,b\x1b lon\n1,2,3,4\n")
    assert str(refusal.value).isprintable()


def test_an_open_quote_cannot_swallow_rows():
    with pytest.raises(InvalidRequest, match="row 2: a quote"):
        read('name,lat,lon\n"Joe,1,2\nBob,3,4\n"Al",5,6\n', skip_bad_rows=True)
    assert len(read('name,lat,lon\n"Joe" Ltd,1,2\n5" nails,3,4\n').stops) == 2


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"name,lat,lon\n", "no stops"),
        (b"name,phone\nA,by post\n", "no coordinates found in the columns 'name', 'phone', and no addresses"),
        (b"%PDF-1.7\n" + bytes(range(256)) * 4, "neither text nor a spreadsheet"),
        (b"<!DOCTYPE html><html></html>", "not GPX or KML"),
        (zipped(a="1", b="2"), "holds 2 files"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged"),
    ],
)
def test_what_is_no_list_of_stops_is_refused_with_the_cause(data, message):
    with pytest.raises(InvalidRequest, match=message):
        read(data)


def test_start_and_end_take_an_id_or_a_name_that_is_unique():
    request = read(CLEAN, start="café zoë", end="011").request
    assert (request.start, request.end) == ("007", "011")
    with pytest.raises(InvalidRequest, match="2 stops have this name; give an id: 010, 011"):
        read(CLEAN, start="Müller")


def test_options_are_read_from_form_fields():
    given = {"time_limit_s": "1.5", "vehicles": "3", "skip_bad_rows": "on", "start": "007", "end": ""}
    assert read_options(given) == FileOptions(time_limit_s=1.5, vehicles=3, skip_bad_rows=True, start="007")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"time_limit": "1"}, "unknown option 'time_limit'; did you mean 'time_limit_s'"),
        ({"method": "best"}, "one of auto, "),
        ({"vehicles": "0"}, "whole number from 1"),
        ({"skip_bad_rows": "maybe"}, "true or false"),
        ({"time_limit_s": "nan"}, "time_limit_s"),
        ({"columns": "latt=a"}, "did you mean 'lat'"),
        ({"columns": "lat=a,lon=b"}, "no column 'a' among 'id', 'name'"),
    ],
)
def test_a_bad_option_is_refused_by_name(given, message):
    with pytest.raises(InvalidRequest, match=message):
        read_bytes(CLEAN.encode(), options=read_options(given))


def test_a_missing_file_is_a_clear_error(tmp_path):
    with pytest.raises(InvalidRequest, match=r"cannot read .*absent\.csv"):
        read_file(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("dc-libraries.geojson", 26, (38.898, -76.979)),
        ("germany-long-distance-stations.csv", 357, (52.365, 13.512)),
        ("paris-velib-stations.csv", 68, (48.857, 2.282)),
        ("us-airports.csv", 221, (41.980, -87.904)),
        ("us-cities-top-1k.csv", 1000, (48.052, -122.177)),
        ("us-state-capitals.json", 50, (32.378, -86.301)),
    ],
)
def test_published_lists_load_as_plain_tours_with_every_stop(name, count, first):
    problem = read_file(shared("stops") / name)
    assert (len(problem.stops), problem.is_tour, problem.warnings) == (count, True, ())
    assert places(problem)[0] == pytest.approx(first, abs=1e-3)
