"""Stations from GeoJSON, KML and JSON records, and from tables in other programs' layouts."""

import json
import zipfile

import pytest

from satqkd.common.errors import InputError
from satqkd.environment.stations.site import Site
from satqkd.environment.stations.table import read_sites
from support.orbits import saved

SUR = Site(name="Sur", latitude_deg=-30.125, longitude_deg=-70.75, height_m=2.125, min_elevation_deg=20)
RECORD = {"lat": -30.125, "lng": -70.75, "altitude": 2.125, "min_horizon": 20}


def feature(point=(-70.75, -30.125, 2.125), kind="Point", **properties):
    geometry = {"type": kind, "coordinates": point}
    return {"type": "Feature", "geometry": geometry, "properties": {"name": "Sur", "mask": 20} | properties}


def kml(point="<coordinates> -70.75,-30.125,2.125 </coordinates>"):
    data = '<ExtendedData><Data name="mask"><value>20</value></Data></ExtendedData>'
    placemark = f"<Placemark><name>Sur</name>{data}<Point>{point}</Point></Placemark>"
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{placemark}</Folder></kml>'


def read(folder, content):
    return read_sites(saved(folder, content if isinstance(content, str) else json.dumps(content), "sites"))


@pytest.mark.parametrize(
    "content",
    [
        {"type": "FeatureCollection", "features": [feature()]},
        feature((-70.75, -30.125, 0), height_m=2.125, lat=-30.125),
        [{"id": 7, "name": "Sur", **RECORD}],
        {"Sur": RECORD},
        {"mask": 20, "stations": [{"name": "Sur", "location": RECORD | {"min_horizon": None}}]},
        kml(),
    ],
)
def test_a_station_in_each_format(tmp_path, content):
    assert read(tmp_path, content) == (SUR,)


def test_a_kmz_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "sites.kmz", "w") as archive:
        archive.writestr("doc.kml", kml())
    assert read_sites(tmp_path / "sites.kmz") == (SUR,)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (feature(kind="Polygon"), "feature 1: its geometry should be a Point"),
        (feature(lat=30.125), "disagrees"),
        (feature() | {"crs": {"properties": {"name": "EPSG:27700"}}}, "crs: .*not WGS-84"),
        ([{"name": "Sur", **RECORD, "altitude_unit": "ft"}], "column 'altitude_unit'"),
        (
            kml("<altitudeMode>relativeToGround</altitudeMode><coordinates>1,2,3</coordinates>"),
            "altitudeMode",
        ),
        ("0,Sur,-30,-70,2500\n1,Norte,20,-70,100\n", "needs a row of titles"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=f"sites: .*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    "name",
    ["mask_title.csv", "alt_km.csv", "hemisphere_columns.csv", "geojson.json", "satnogs.json", "kml.kml"],
)
@pytest.mark.filterwarnings("ignore:.*ignored the columns 'status';")
def test_the_layouts_of_other_programs(shared, name):
    sites = read_sites(shared / "faults/files" / f"stations_{name}")
    assert [(s.name, s.latitude_deg, s.longitude_deg, s.height_m) for s in sites] == [
        ("Alder", 47.21, 11.43, 1840),
        ("Birch", -33.42, -70.61, 950),
        ("Cedar", 38.75, -9.18, 120),
    ]
    masks = [10, 25, 30] if name in ("mask_title.csv", "satnogs.json") else [None] * 3
    assert [site.min_elevation_deg for site in sites] == masks
