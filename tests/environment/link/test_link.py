"""The beam's divergence, fixed or following the transmitter's aperture."""

import math

import pytest

from satqkd.common.errors import InputError
from satqkd.environment.link.decoy import Link
from satqkd.environment.scenario.scenario import Scenario


def test_a_diffraction_limited_beam_narrows_as_the_transmitter_grows():
    small, large = (
        Link(divergence_urad="diffraction", wavelength_nm=1000, transmitter_aperture_m=aperture_m)
        for aperture_m in (0.1, 0.4)
    )
    # At 1,000 km, 24.4 and 6.1 µrad add as many metres to the beam.
    assert small.loss_db(90, 1000) == pytest.approx(20 * math.log10(24.5 / 0.6) + 1.6)
    assert large.loss_db(90, 1000) == pytest.approx(20 * math.log10(6.5 / 0.6) + 1.6)
    assert large.bits_per_s(45, 770) > 10 * small.bits_per_s(45, 770) > 0


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ({"wavelength_nm": 850}, "wavelength_nm would have no effect"),
        ({"divergence_urad": "difraction"}, 'link.divergence_urad: .* or "diffraction"'),
        ({"divergence_urad": -1}, "link.divergence_urad: should be a number from 0"),
        ({"divergence_urad": math.nan}, "link.divergence_urad: should be a number from 0"),
    ],
)
def test_a_divergence_that_cannot_be_used_is_refused(link, message):
    with pytest.raises(InputError, match=message):
        Scenario().with_values({"link": link})
