"""A table of loss against elevation, and cloud on a slant path."""

import numpy as np
import pytest

import satqkd
from satqkd.environment.geometry.earth import slant_range_km
from satqkd.environment.link.loss_table import tabulated_loss_db
from satqkd.environment.weather.base import ClearSky
from support.orbits import saved

pytestmark = pytest.mark.filterwarnings("error::satqkd.common.errors.InputWarning")

LONDON = {"name": "London", "latitude_deg": 51.5, "longitude_deg": -0.1}
NIGHT = satqkd.Scenario(
    horizon={"start": "2022-01-10T12:00:00Z", "end": "2022-01-11T12:00:00Z"},
    weather={"source": "clear"},
    stations=[LONDON],
)


class HalfCover:
    label = "half cover"

    def cover_percent(self, station, times_s):
        return np.full(len(times_s), 50.0)


def most_keys(instance):
    return max(w.keys.sum() if w.transfer_keys is None else w.transfer_keys.max() for w in instance.windows)


def the_models_own_loss(tmp_path, extra_db=0):
    elevation_deg = np.arange(10.0, 91)
    loss_db = satqkd.Link().loss_db(elevation_deg, slant_range_km(elevation_deg, 566.9)) + extra_db
    rows = "".join(f"{e},{loss}\n" for e, loss in zip(elevation_deg, loss_db, strict=True))
    return saved(tmp_path, f"elevation_deg,loss_db\n{rows}")


@pytest.mark.parametrize("key_model", ["asymptotic", "finite"])
def test_a_table_of_the_models_own_loss_gives_its_keys_and_more_loss_fewer(tmp_path, key_model):
    scenario = NIGHT.with_values({"key_model": key_model})
    modelled = most_keys(satqkd.build_instance(scenario))
    tabled = scenario.with_values({"link.loss_table": the_models_own_loss(tmp_path)})
    # Finite keys take the true range over the ellipsoid, which is a little longer than the table's.
    assert most_keys(satqkd.build_instance(tabled)) == pytest.approx(modelled, rel=0.08)
    the_models_own_loss(tmp_path, extra_db=3)  # The same file, edited.
    assert 0.2 * modelled < most_keys(satqkd.build_instance(tabled)) < 0.53 * modelled


@pytest.mark.parametrize(
    "text",
    [
        "elevation_deg,loss_db\n20,40\n90,26\n",
        "Elevation (°);Channel loss [dB]\n90;26,0\n20;40,0\n",
        "elevation,pointing loss (dB),total loss (dB)\n20,3,40\n90,3,26\n",
    ],
)
def test_loss_is_linear_in_decibels_and_no_light_arrives_below_the_table(tmp_path, text):
    loss_db = tabulated_loss_db(saved(tmp_path, text), np.array([19.9, 20, 55, 90]))
    assert loss_db.tolist() == pytest.approx([300, 40, 33, 26])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("elevation,loss\n20,40\n90,26\n", "names no unit"),
        ("elevation,loss_db\n20,-40\n90,-26\n", "is negative"),
        ("elevation,pointing loss (dB)\n20,4\n90,2\n", "the whole loss"),
        ("elevation,uplink loss (dB),downlink loss (dB)\n20,50,40\n90,36,26\n", "exactly one column"),
        ("elevation,bits_per_s\n20,40\n90,260\n", "the whole loss"),
        ("elevation,loss_db\n20,40\n20,41\n90,26\n", "different losses"),
        ("elevation,loss_db\n0.3,40\n1.5,26\n", "not radians"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    with pytest.raises(satqkd.InputError, match=message):
        satqkd.build_instance(NIGHT.with_values({"link.loss_table": saved(tmp_path, text)}))


@pytest.mark.parametrize(
    "values",
    [
        {"link.zenith_loss_db": 2},
        {"link.table": "rates.csv"},
        {"stations.London.receiver_aperture_m": 1},
        {"satellites": [{"divergence_urad": 10}]},
    ],
)
def test_a_setting_that_the_table_replaces_is_refused(tmp_path, values):
    with pytest.raises(satqkd.InputError, match="would have no effect"):
        satqkd.build_instance(NIGHT.with_values({"link.loss_table": the_models_own_loss(tmp_path), **values}))


def test_slant_cloud_is_an_option_that_squares_the_clear_share_at_30_degrees():
    scenario = NIGHT.with_values({"horizon.slot_s": 1})
    clear, paper = satqkd.build_instances(scenario, [ClearSky(), HalfCover()])
    (slant,) = satqkd.build_instances(scenario.with_values({"link.slant_cloud": True}), [HalfCover()])
    window = satqkd.build_geometry(scenario).windows[0]
    keys = [instance.windows[0].keys for instance in (clear, paper, slant)]
    assert keys[1] == pytest.approx(keys[0] / 2)
    assert np.interp(30, window.elevation_deg[:150], (keys[2] / keys[0])[:150]) == pytest.approx(0.25, 1e-3)


@pytest.mark.parametrize("key_model", ["asymptotic", "finite"])
def test_scoring_a_schedule_takes_the_same_loss_and_cloud_as_building(tmp_path, key_model):
    link = {"loss_table": the_models_own_loss(tmp_path), "slant_cloud": True}
    scenario = NIGHT.with_values({"link": link, "key_model": key_model, "weather": {"seed": 1}})
    scenario = scenario.with_values({"stations.London.mean_cloud_percent": 30})
    instance = satqkd.build_instance(scenario)
    assert most_keys(instance) < most_keys(
        satqkd.build_instance(scenario.with_values({"link.slant_cloud": False}))
    )
    if key_model == "finite":
        schedule = satqkd.solve(instance, "greedy").schedule
        counted = satqkd.count_finite_keys(scenario, schedule).schedule
        assert schedule and [t.keys for t in counted] == pytest.approx([t.keys for t in schedule], rel=0.005)
