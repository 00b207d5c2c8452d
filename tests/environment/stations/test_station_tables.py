import numpy as np
import pytest

from satqkd.common.errors import InputError, InputWarning
from satqkd.common.times import parse_time
from satqkd.environment.rate_table import read_rate_table
from satqkd.environment.stations.site import UK_SITES, NetworkSettings, Outage, Site
from satqkd.environment.stations.table import load_sites, read_sites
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
    assert load_sites(NetworkSettings(), None) == UK_SITES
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


def test_a_misspelt_column_is_not_dropped_in_silence(saved):
    with pytest.warns(InputWarning, match="wieght"):
        read_sites(saved("name,lat,lon,wieght\nA,40,0,3\n"))


def test_a_forgotten_weight_is_pointed_out():
    with pytest.warns(InputWarning, match="Oban: no weight"):
        load_sites(NetworkSettings(), [*UK_SITES, Site(name="Oban", latitude_deg=56.4, longitude_deg=-5.5)])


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
    sites = load_sites(NetworkSettings(file=saved(SITES), traffic=traffic), None)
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
    sites = load_sites(NetworkSettings(file=saved(SITES), outages=outages), None)
    assert [len(site.outages) for site in sites] == [0, 1, 0]
    assert sites[1].outages[0] == Outage(start="2024-02-01T01:00+01:00", end="2024-02-03T12:00")
    assert sites[1].outages[0].start_s == parse_time("2024-02-01")
    with pytest.raises(InputError, match=r"line 2, column 'end'.*after the start"):
        load_sites(NetworkSettings(outages=saved("station,start,end\nYork,2024-02-03,2024-02-01\n")), None)


@pytest.mark.parametrize("wavelength_nm", [633, 808, 1550])
def test_the_authors_rate_tables_give_their_bits_column(shared, wavelength_nm):
    path = shared / "data" / "quake" / f"data_24_05eff_{wavelength_nm}.csv"
    elevation_deg, _, bits = np.loadtxt(path, delimiter=";", skiprows=1).T
    assert read_rate_table(path).bits_per_s(elevation_deg).tolist() == bits.tolist()


def test_rates_are_interpolated_and_nil_below_the_table(saved):
    table = read_rate_table(saved("Elevation (deg);Key rate (kbit/s)\n90;5,5\n20;0,5\n20;0,5\n"))
    assert table.bits_per_s(np.array([19.9, 20, 55, 90])).tolist() == [0, 500, 3000, 5500]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("elevation,bits_per_s\n20,-1\n90,5\n", "line 2.*from 0"),
        ("elevation,bits_per_s\n20,1\n95,5\n", "line 3.*0 to 90"),
        ("elevation,bits_per_s\n20,1\n20,2\n90,5\n", "line 3.*twice"),
        ("elevation,bits_per_s\n0.3,1\n1.57,5\n", "radians"),
        ("elevation,keys_per_s\n20,1\n90,5\n", "column of bits a second.*keys_per_s"),
        ("elevation,bits per pulse\n20,1\n90,5\n", "column of bits a second"),
    ],
)
def test_bad_rate_tables(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_rate_table(saved(text))
