"""Elements and scenarios for the tests of orbits and windows."""

from sgp4.io import fix_checksum

from satqkd.environment.scenario.scenario import Scenario

MICIUS = (
    "1 41731U 16051A   16354.56913372  .00000384  00000-0  18801-4 0  9991\n"
    "2 41731  97.3698 268.1064 0013349 175.8929 309.0190 15.23916091 19164\n"
)
XINGLONG = {"name": "Xinglong", "latitude_deg": 40.3959, "longitude_deg": 117.5775, "height_m": 893}
LONDON = {"name": "London", "latitude_deg": 51.509865, "longitude_deg": -0.118092, "height_m": 15}
ANY_LIGHT = {"visibility.max_sun_elevation_deg": 90, "visibility.require_umbra": False}


def made_up_tle(
    revolutions=15.2,
    inclination=97.4,
    eccentricity=0.001,
    raan=160.0,
    anomaly=20.0,
    epoch="15060.50000000",
    drag="10000-4",
    number="99001",
):
    first = f"1 {number}U 15001A   {epoch}  .00000000  00000-0  {drag} 0  999"
    second = (
        f"2 {number} {inclination:8.4f} {raan:8.4f} {round(eccentricity * 1e7):07d} 270.0000 "
        f"{anomaly:8.4f} {revolutions:11.8f}    1"
    )
    return f"{fix_checksum(first)}\n{fix_checksum(second)}\n"


def scenario(start, end, values=None):
    """The paper's scenario under a clear sky, with any changes."""
    span = {"horizon.start": start, "horizon.end": end, "weather.source": "clear"}
    return Scenario().with_values(span | (values or {}))


def saved(folder, text, name="elements.tle"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name
