import pytest

from satqkd.common.errors import InputError, InputWarning
from satqkd.common.times import parse_time
from satqkd.environment.stations.network import load_network
from satqkd.environment.stations.outages import read_outages
from satqkd.environment.stations.site import UK_SITES, NetworkSettings, Outage, Site
from satqkd.environment.stations.table import read_sites
from satqkd.environment.stations.traffic import read_traffic

pytestmark = pytest.mark.filterwarnings("error::satqkd.common.errors.InputWarning")

SITES = "name,lat,lon\nA,50,0\nB,51,1\nC,52,2\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def test_no_stations_mean_the_uk_network():
    assert load_network(NetworkSettings(), None) == (UK_SITES, ())
    assert sum(site.weight for site in UK_SITES) == pytest.approx(1)


@pytest.mark.parametrize(
    "text",
    [
        "name,latitude_deg,longitude_deg,height_m,weight,min_elevation_deg\nSur,-30.25,-70.75,2500,0.393,20\n",
        "Sites\n\nStation;Lat;Long;Altitude (km);Share;Mask\nSur;30,25 S;70,75 W;2,5;39,3%;20°\n",
        "Site\tLatitude\tLongitude\tHeight\tWeight\tMin elevation\n"
        "Sur\t30°15'S\tW 70°45′00″\t2500 m\t0.393\t20\n",
        "name,lat (°S),lon (°W),elevation,weight,mask\n" + "Sur,30.25,70.75,2500,.393,20\n" * 2,
    ],
)
def test_a_station_in_several_spellings(saved, text):
    place = {"latitude_deg": -30.25, "longitude_deg": -70.75, "height_m": 2500}
    assert read_sites(saved(text)) == (Site(name="Sur", **place, weight=0.393, min_elevation_deg=20),)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,91,0,1,0", "line 3, column 'lat'.*90"),
        ("B,NaN,0,1,0", "line 3, column 'lat'"),
        ("B,50 E,0,1,0", "line 3, column 'lat'"),
        ("B,-50 S,0,1,0", "line 3, column 'lat'"),
        ("B,50,,1,0", "line 3, column 'lon'"),
        ("B,50,0,-1,0", "line 3, column 'weight'"),
        ("B,50,0,,0", "line 3, column 'weight'"),
        ("B,50,0,1,NaN", "line 3, column 'height'"),
        (",50,0,1,0", "line 3, column 'name'"),
        ("a,50,0,1,0", "line 3: 'a' is listed twice: see also line 2"),
    ],
)
def test_a_bad_station_is_named_by_line_and_column(saved, row, message):
    with pytest.raises(InputError, match=message):
        read_sites(saved(f"name,lat,lon,weight,height\nA,40,0,1,0\n{row}\n"))


@pytest.mark.parametrize(
    ("titles", "cells", "expected"),
    [
        ("lat,NS,lon,EW", "12.5,S,40,W", {"latitude_deg": -12.5, "longitude_deg": -40}),
        ("lat,lon,Lat Ref,Lon Ref", "-12.5,40,South,East", {"latitude_deg": -12.5, "longitude_deg": 40}),
        ("lat,lon,hemisphere", "12.5,40,NW", {"latitude_deg": 12.5, "longitude_deg": -40}),
        ("lat_s,lon_deg_w", "12.5,40", {"latitude_deg": -12.5, "longitude_deg": -40}),
        ("Lat (+N/-S),Lon-W", "12.5,40", {"latitude_deg": 12.5, "longitude_deg": -40}),
        ("lat,lon,elev_ft", "1,2,1000", {"height_m": 304.8}),
        ("lat,lon,Altitude AMSL [km],height_ft", "1,2,0.305,1000", {"height_m": 305}),
        ("lat,lon,minElevationAngle,elevation", "1,2,12,700", {"min_elevation_deg": 12, "height_m": 700}),
        ("lat,lon,Horizon mask (°)", "1,2,12", {"min_elevation_deg": 12}),
        ("lat,lon,Aperture (cm),efficiency", "1,2,80,20%", {"receiver_aperture_m": 0.8, "efficiency": 0.2}),
        (
            "lat,lon,zenith loss (dB),background_yield",
            "1,2,2.5 dB,1e-7",
            {"zenith_loss_db": 2.5, "background_yield": 1e-7},
        ),
        ("lat,lon,mean_cloud_percent", "1,2,35%", {"mean_cloud_percent": 35}),
        ("lat,lon,share %", "1,2,12", {"weight": 0.12}),
        ("lat,lon,datum,note on height", "1,2,WGS 84,roof", {"height_m": 0}),
    ],
)
def test_a_column_that_changes_the_meaning_is_used(saved, titles, cells, expected):
    (site,) = read_sites(saved(f"name,{titles}\nA,{cells}\n"))
    assert {key: getattr(site, key) for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("titles", "cells", "message"),
    [
        *(
            (f"lat,lon,{title}", "1,2,3", title)
            for title in ("wieght", "lat_min", "mask_rad", "alt_mi", "h_km")
        ),
        *((f"lat,lon,{title}", "1,2,0.6", title) for title in ("aperture", "cloud", "background")),
        ("lat,lon,height,unit", "1,2,3,ft", "column 'unit'"),
        ("lat,lon,elevation (deg)", "1,2,3", "column 'elevation"),
        ("lat,lon (-E)", "1,2", "column 'lon"),
        ("lat,lon,side", "1,2,W", "column 'side'"),
        ("lat,lon,datum", "1,2,OSGB36", "line 2.*not WGS-84"),
        ("lat,N/S,lon", "-1,N,2", "line 2, column 'N/S'.*contradicts"),
        ("lat,N/S,lon", "1 N,S,2", "line 2, column 'N/S'.*contradicts"),
        ("lat,N/S,lon", "1,S,2\nB,1,,2", "line 3, column 'N/S'.*N or S"),
        ("lat,lon,height_m,alt_km", "1,2,300,3", "line 2, column 'alt_km'.*disagrees"),
    ],
)
def test_a_column_that_might_change_the_meaning_is_refused(saved, titles, cells, message):
    with pytest.raises(InputError, match=message):
        read_sites(saved(f"name,{titles}\nA,{cells}\n"))


def test_another_column_is_ignored_with_a_warning(saved):
    with pytest.warns(InputWarning, match="ignored the columns 'built'"):
        assert read_sites(saved("name,lat,lon,built\nA,40,0,1998\n"))[0].latitude_deg == 40


def test_a_second_column_of_names_is_ignored_with_a_warning(saved):
    with pytest.warns(InputWarning, match="ignored the columns 'city'; those read are 'name'"):
        assert read_sites(saved("city,name,lat,lon\nGraz,Roof,47,15\n"))[0].name == "Roof"


def test_a_forgotten_weight_is_pointed_out():
    with pytest.warns(InputWarning, match="Oban: no weight"):
        load_network(NetworkSettings(), [*UK_SITES, Site(name="Oban", latitude_deg=56.4, longitude_deg=-5.5)])


def test_too_many_stations_are_refused(saved):
    with pytest.raises(InputError, match="at most 1,000"):
        read_sites(saved("name,lat,lon\n" + "".join(f"s{n},0,0\n" for n in range(1001))))


@pytest.mark.parametrize(
    "text",
    [
        "from,to,traffic\nA,B,6\nc,a,2\nA,A,9\n",
        "A,B,calls\nA,B,4\nB,A,2\nA,C,2\n",
        ",A,B,C\nA,0,6,2\nB,6,0,0\nC,2,0,0\n",
        "Traffic\nfrom/to;C;B;A\nA;2;6;-\nB;;;\n",
    ],
)
def test_weights_are_vertex_strengths(saved, text):
    traffic = saved(text, "traffic.csv")
    assert read_traffic(traffic, ["A", "B", "C"]).tolist() == [[0, 6, 2], [6, 0, 0], [2, 0, 0]]
    sites, _ = load_network(NetworkSettings(file=saved(SITES), traffic=traffic), None)
    assert [site.weight for site in sites] == [8 / 16, 6 / 16, 2 / 16]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("York,Lodnon,1", "line 2, column 'to'.*did you mean 'London'"),
        ("York,London,-1", "line 2.*negative"),
        ("York,London,1\nYork,London,2", "line 3.*already has"),
        ("York,London,0", "needs some traffic"),
    ],
)
def test_bad_traffic(saved, rows, message):
    with pytest.raises(InputError, match=message):
        read_traffic(saved(f"from,to,traffic\n{rows}\n"), ["York", "London"])


def test_outages_from_a_table(saved):
    outages = saved("station,start,end\nb,2024-02-01,2024-02-03 12:00\n", "outages.csv")
    sites, _ = load_network(NetworkSettings(file=saved(SITES), outages=outages), None)
    assert [len(site.outages) for site in sites] == [0, 1, 0]
    assert sites[1].outages[0] == Outage(start="2024-02-01T01:00+01:00", end="2024-02-03T12:00")
    assert sites[1].outages[0].start_s == parse_time("2024-02-01")
    with pytest.raises(InputError, match=r"line 2, column 'end'.*after the start"):
        load_network(NetworkSettings(outages=saved("station,start,end\nYork,2024-02-03,2024-02-01\n")), None)


@pytest.mark.parametrize(
    "text",
    [
        "station,start date,start time,end date,end time\nYork,2024-02-01,18:00,2024-02-02,06:30",
        "site,From (UTC+1),To (UTC+1),reason\nYork,2024-02-01 19:00,2024-02-02 07:30,repairs",
        "station,start_time,end_time,time zone\nYork,2024-02-01 18:00,2024-02-02 06:30,UTC",
    ],
)
def test_an_outage_in_several_spellings(saved, text):
    assert read_outages(saved(text), ["York"]) == {
        "York": [Outage(start="2024-02-01T18:00", end="2024-02-02T06:30")]
    }


@pytest.mark.parametrize(
    "column", ["time zone,CET", "utc_offset,-5", "repeat,weekly", "satellite,Q1", "time,18:00"]
)
def test_a_column_that_would_change_an_outage_is_refused(saved, column):
    title, cell = column.split(",")
    with pytest.raises(InputError, match=f"column '{title}'"):
        read_outages(saved(f"station,start,end,{title}\nYork,2024-02-01,2024-02-02,{cell}\n"), ["York"])


@pytest.mark.parametrize(
    ("title", "field", "value"),
    [
        ("height_m (m)", "height_m", 2),
        ("heightM [m a.s.l.]", "height_m", 2),
        ("alt_km (kilometres)", "height_m", 2000),
        ("height_m\n,deg,deg,m", "height_m", 2),
        ("aperture_m (m)", "receiver_aperture_m", 2),
        ("aperture (mm)", "receiver_aperture_m", 0.002),
        ("efficiency_pct (%)", "efficiency", 0.02),
        ("zenith_loss_db (dB)", "zenith_loss_db", 2),
    ],
)
def test_a_unit_that_is_stated_twice_counts_once(saved, title, field, value):
    (site,) = read_sites(saved(f"name,lat,lon,{title}\nA,50,0,2\n"))
    assert getattr(site, field) == pytest.approx(value)


@pytest.mark.parametrize(
    "column", ["height_m (ft),9", "aperture_cm (m),9", "Höhe (m),9", "z,9", "poids,9", "active,no"]
)
def test_a_column_in_doubt_is_refused(saved, column):
    title, cell = column.split(",")
    with pytest.raises(InputError, match="might change the stations"):
        read_sites(saved(f"name,lat,lon,{title}\nA,50,0,{cell}\n"))


@pytest.mark.parametrize("name", ["Total", "AVERAGE:"])
def test_a_row_of_sums_is_no_station(saved, name):
    with pytest.warns(InputWarning, match=f"line 4: left out '{name}'"):
        sites = read_sites(saved(f"name,lat,lon\nA,20,0\nB,30,1\n{name},50,1\n"))
    assert [site.name for site in sites] == ["A", "B"]


def test_an_outage_that_was_called_off_is_refused(saved):
    text = "station,start,end,status\nYork,2024-02-01,2024-02-02,planned\n"
    assert len(read_outages(saved(text), ["York"])["York"]) == 1
    with pytest.raises(InputError, match=r"line 3.*'Cancelled'"):
        read_outages(saved(text + "York,2024-03-01,2024-03-02,Cancelled\n"), ["York"])


@pytest.mark.parametrize(
    "text", ["Hull,York,station\n0,7,Hull\n7,0,York\n", ",Hull,York,Remarks\nHull,0,7,new\nYork,7,0,\n"]
)
def test_a_matrix_with_its_names_last_or_with_remarks(saved, text):
    assert read_traffic(saved(text), ["Hull", "York"]).tolist() == [[0, 7], [7, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,distance_km\nA,B,30\n", "no traffic column"),
        ("from,to,keys,per\nA,B,30,day\nA,C,30,week\n", "several units"),
        ("from,to,keys,multiplier\nA,B,30,1\nA,C,30,1000\n", "several units"),
    ],
)
def test_amounts_that_are_not_comparable_traffic_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_traffic(saved(text), ["A", "B", "C"])
