import json

import numpy as np
import pytest

from satqkd.common.errors import InputError
from satqkd.environment.link.decoy import Link
from satqkd.environment.link.finite_key import DecoyProtocol, FiniteKeySettings

FIELDS = {
    "QBER_X": "error_rate",
    "phi_X": "phase_error_rate",
    "nX": "sifted_bits",
    "lambdaEC": "leaked_bits",
    "sX0": "vacuum_events",
    "sX1": "single_photon_events",
}


@pytest.fixture(scope="module")
def cases(shared):
    found = json.loads((shared / "data/finite_key/reference.json").read_text())["cases"]
    assert len(found) == 15
    return found


def block(protocol, loss_db, duration_s, asymptotic=False):
    counts = protocol.counts(np.array(loss_db, dtype=float), np.full(len(loss_db), float(duration_s)))
    return protocol.key_length(*(c.sum(axis=0, keepdims=True) for c in counts), asymptotic=asymptotic)


def reference_block(given, conventions):
    link = Link(
        signal_intensity=given["mu"][0],
        decoy_intensity=given["mu"][1],
        pulse_rate_hz=given["rate_hz"],
        error_correction_factor=given["f_ec"],
        efficiency=1,
        misalignment_error=given["qber_i"],
        background_yield=2 * given["p_ec"],
    )
    settings = FiniteKeySettings(
        key_basis_probability=given["px"],
        signal_probability=given["p"][0],
        decoy_probability=given["p"][1],
        weakest_intensity=given["mu"][2],
        afterpulse_probability=given["p_ap"],
        secrecy=given["eps_s"],
        correctness=given["eps_c"],
        tail_bound="hoeffding" if given["bound"] == "Hoeffding" else "chernoff",
        leakage="finite" if given["ec"] == "logM" else "block",
        conventions=conventions,
    )
    duration_s = given["slot_s"] * given["n_pass"]
    return block(DecoyProtocol(link, settings), given["loss_db"], duration_s, given["bound"] == "Asymptotic")


@pytest.mark.parametrize("number", range(15))
def test_satquma_conventions_reproduce_its_results(cases, number):
    given, wanted = cases[number]["inputs"], cases[number]["outputs"]
    length = reference_block(given, "satquma")
    assert length.secret_bits[0] / given["n_pass"] == pytest.approx(wanted["SKL"], rel=1e-6, abs=1e-9)
    for theirs, ours in FIELDS.items():
        assert getattr(length, ours)[0] == pytest.approx(wanted[theirs], rel=1e-6), theirs


def test_physical_conventions_are_the_default_and_change_little(cases):
    assert FiniteKeySettings().conventions == "physical"
    change = {
        case["id"]: reference_block(case["inputs"], "physical").secret_bits[0]
        / (case["outputs"]["SKL"] * case["inputs"]["n_pass"])
        - 1
        for case in cases
        if case["outputs"]["SKL"] > 0
    }
    assert min(change.values()) == pytest.approx(-0.030, abs=5e-4)
    assert max(change.values()) == pytest.approx(0.008, abs=5e-4)
    assert change["short_block_logM_active"] == pytest.approx(-0.013, abs=5e-4)


def test_an_empty_pulse_errs_half_the_time():
    protocol = DecoyProtocol(Link(), FiniteKeySettings(afterpulse_probability=0))
    clicks, errors = protocol.counts(np.array([30.0]), np.ones(1))
    assert errors[0, 2] / clicks[0, 2] == pytest.approx(0.5)


def test_longer_blocks_approach_the_asymptotic_key_from_below():
    protocol = DecoyProtocol(Link(), FiniteKeySettings())
    shares = [
        block(protocol, [27], time_s).secret_bits[0] / block(protocol, [27], time_s, True).secret_bits[0]
        for time_s in (1, 60, 600, 1e4, 1e8)
    ]
    assert shares[0] == 0 and np.all(np.diff(shares) > 0) and 0.999 < shares[-1] < 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("asymptotic", [False, True])
def test_no_light_gives_no_key(asymptotic):
    silent = DecoyProtocol(Link(background_yield=0), FiniteKeySettings())
    noisy = DecoyProtocol(Link(), FiniteKeySettings())
    assert block(noisy, [30], 0, asymptotic).secret_bits[0] == 0
    assert block(noisy, [1e9], 1e4, asymptotic).secret_bits[0] == 0
    assert block(silent, [1e9], 100, asymptotic).secret_bits[0] == 0


def test_an_impossible_protocol_is_refused():
    with pytest.raises(InputError, match="weakest_intensity"):
        DecoyProtocol(Link(), FiniteKeySettings(weakest_intensity=0.1))
    with pytest.raises(InputError, match="table of rates"):
        DecoyProtocol(Link(table="rates.csv"), FiniteKeySettings())
    with pytest.raises(ValueError, match="less than 1"):
        FiniteKeySettings(signal_probability=0.9, decoy_probability=0.1)
