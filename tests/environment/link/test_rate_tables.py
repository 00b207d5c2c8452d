import numpy as np
import pytest

from satqkd.common.errors import InputError
from satqkd.environment.link.rate_table import read_rate_table
from support.orbits import saved

pytestmark = pytest.mark.filterwarnings("error::satqkd.common.errors.InputWarning")


@pytest.mark.parametrize(
    ("title", "bits_per_s"),
    [
        *(
            (title, 1)
            for title in ("rate", "SKR", "BITS_PER_S", "rate [bits/sec]", "key rate at 850 nm (bps)")
        ),
        *((title, 1e3) for title in ("rate (kb/s)", "RATE_KBPS", "rate (10^3 bit/s)", "rate (×10³ bit s⁻¹)")),
        *((title, 8e3) for title in ("rate (kB/s)", "rate_kBps", "kilobytes per second", "rate (1000 B/s)")),
        ("rate (Mbit/s)", 1e6),
        ("bits_per_s (bit/s)", 1),
        ("rate_kbps (kbit/s)", 1e3),
        ("rate_kbps (bit/s)", None),
        ("rate_kbit (bit/s)", None),
        ("rate (KiB/s)", 8192),
        ("rate (1e-2 kbit/s)", 10),
        *(
            (f"rate ({unit})", None)
            for unit in ("bits/night", "bit/s/Hz", "dB", "KB/S", "Tbit/s", "kHz", "kb")
        ),
        *(
            (f"rate ({unit})", None)
            for unit in ("thousand bit/s", "2^10 bit/s", "bit/10 s", "µbit/s", "5 bps")
        ),
        *(
            (title, None)
            for title in ("log10 rate (bit/s)", "rate/1000 (bit/s)", "sifted bit/s", "total bits")
        ),
    ],
)
def test_the_unit_of_a_rate_is_converted_or_refused(tmp_path, title, bits_per_s):
    path = saved(tmp_path, f"elevation,{title}\n10,2\n90,4\n")
    if bits_per_s is None:
        with pytest.raises(InputError, match="column of bits a second"):
            read_rate_table(path)
    else:
        assert read_rate_table(path).rate_bits_per_s == pytest.approx([2 * bits_per_s, 4 * bits_per_s])


@pytest.mark.parametrize("wavelength_nm", [633, 808, 1550])
def test_the_authors_rate_tables_give_their_bits_column(shared, wavelength_nm):
    path = shared / "data" / "quake" / f"data_24_05eff_{wavelength_nm}.csv"
    elevation_deg, _, bits = np.loadtxt(path, delimiter=";", skiprows=1).T
    assert read_rate_table(path).bits_per_s(elevation_deg).tolist() == bits.tolist()


def test_rates_are_interpolated_and_nil_below_the_table(tmp_path):
    table = read_rate_table(saved(tmp_path, "Elevation (deg);Key rate (kbit/s)\n90;5,5\n20;0,5\n20;0,5\n"))
    assert table.bits_per_s(np.array([19.9, 20, 55, 90])).tolist() == [0, 500, 3000, 5500]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("elevation,bits_per_s\n20,-1\n90,5\n", "line 2.*from 0"),
        ("elevation,bits_per_s\n20,1\n95,5\n", "line 3.*0 to 90"),
        ("elevation,bits_per_s\n20,1\n20,2\n90,5\n", "line 3.*twice"),
        ("elevation,bits_per_s\n0.3,1\n1.57,5\n", "radians"),
        ("elevation,keys_per_s\n20,1\n90,5\n", "column of bits a second.*keys_per_s"),
        ("elevation,rate,unit\n20,1,kbit/s\n90,5,kbit/s\n", "column 'unit'"),
        ("Rates in kbit/s\nelevation,rate\n20,1\n90,5\n", "column of bits a second"),
        ("angle (from zenith),rate\n0,5\n70,1\n", "degrees above the horizon"),
        ("elevation,bits per pulse\n20,1\n90,5\n", "column of bits a second"),
    ],
)
def test_bad_rate_tables(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_rate_table(saved(tmp_path, text))
