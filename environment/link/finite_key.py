"""The length of a finite key from efficient BB84 with two decoys, as SatQuMA 2.0.0 formulates it.

X is the basis of the key and Z that of the test. Counts are expected values. The last axis of an array
of counts is the three intensities, strongest first.
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...common.arrays import Floats, Ints
from ...common.errors import InputError
from ...common.settings import Settings
from .decoy import Link, binary_entropy

_FLOOR = 1e-10
"""SatQuMA's least count of events, which keeps an empty block from dividing by zero."""

TRIM_STEP_DB = 0.5

_Probability = Annotated[float, Field(ge=1e-9, lt=1)]


class FiniteKeySettings(Settings):
    """The `[finite_key]` section. The hardware and the two stronger intensities are those of `[link]`."""

    # The defaults are SatQuMA's, with the probabilities of its fixed-parameter example rounded.
    key_basis_probability: _Probability = 0.76
    signal_probability: _Probability = 0.75
    decoy_probability: _Probability = 0.175
    weakest_intensity: float = Field(default=0.0, ge=0)
    afterpulse_probability: float = Field(default=0.001, ge=0, le=0.5)
    secrecy: float = Field(default=1e-9, ge=1e-100, le=0.1)
    correctness: float = Field(default=1e-15, ge=1e-100, le=0.1)
    tail_bound: Literal["chernoff", "hoeffding"] = "chernoff"
    leakage: Literal["finite", "block"] = "finite"
    """`block` is f·n·h(Q). `finite` is the larger of that and the finite-size lower bound on leakage."""
    trim_blocks: bool = True
    """Leave a block's lossiest seconds out where their noise would shorten its key."""
    conventions: Literal["physical", "satquma"] = "physical"

    @model_validator(mode="after")
    def _check_probabilities(self) -> Self:
        if self.signal_probability + self.decoy_probability > 1 - 1e-9:
            raise ValueError("signal_probability and decoy_probability must add up to less than 1")
        return self


@dataclass(frozen=True, eq=False)
class KeyLength:
    """The secret bits of each block, and the estimates behind them."""

    secret_bits: Floats
    sifted_bits: Floats
    error_rate: Floats
    phase_error_rate: Floats
    leaked_bits: Floats
    vacuum_events: Floats
    single_photon_events: Floats


@dataclass(frozen=True)
class DecoyProtocol:
    link: Link
    settings: FiniteKeySettings

    def __post_init__(self) -> None:
        if self.link.table is not None:
            cause = "finite keys need the link's physical parameters, and a table of rates has none"
            raise InputError(cause, place="link.table")
        signal, decoy, weakest = self.intensities
        if weakest >= min(decoy, signal - decoy):
            cause = "must be below the link's decoy_intensity, and below signal_intensity less that"
            raise InputError(cause, place="finite_key.weakest_intensity")

    @property
    def intensities(self) -> Floats:
        link = self.link
        return np.array([link.signal_intensity, link.decoy_intensity, self.settings.weakest_intensity])

    @property
    def probabilities(self) -> Floats:
        signal, decoy = self.settings.signal_probability, self.settings.decoy_probability
        return np.array([signal, decoy, 1 - signal - decoy])

    def counts(self, loss_db: Floats, duration_s: Floats) -> tuple[Floats, Floats]:
        """Clicks and errors before sifting, in intervals of constant loss. They add up over a block.

        The link's `efficiency` comes on top of `loss_db`.
        """
        link, afterpulse = self.link, self.settings.afterpulse_probability
        arrivals = -np.expm1(-np.outer(link.efficiency * 10 ** (-loss_db / 10), self.intensities))
        # The background yield is that of both detectors, and half of its clicks are wrong.
        clicks = (1 + afterpulse) * (arrivals + link.background_yield * (1 - arrivals))
        errors = link.background_yield / 2 + afterpulse * clicks / 2 + link.misalignment_error * arrivals
        if not self._physical:
            # SatQuMA gives every intensity the mean error rate, although an empty pulse errs half the time.
            mean_rate = errors @ self.probabilities / np.maximum(clicks @ self.probabilities, 1e-300)
            errors = mean_rate[:, None] * clicks
        pulses = np.outer(link.pulse_rate_hz * duration_s, self.probabilities)
        return pulses * clicks, pulses * errors

    def bands(self, loss_db: Floats) -> Ints:
        """The band of each loss. Trimming keeps a block's seconds up to whichever band is best."""
        return np.ceil(loss_db / TRIM_STEP_DB).astype(np.int64) * self.settings.trim_blocks

    def key_length(self, clicks: Floats, errors: Floats, *, asymptotic: bool = False) -> KeyLength:
        """The key of each block, from its `counts`. `asymptotic` drops every term due to the block's size."""
        length = self._before_least_leakage(clicks, errors, asymptotic)
        if self.settings.leakage == "block" or asymptotic:
            return length
        leaked = np.maximum(length.leaked_bits, self._least_leakage(length.sifted_bits, length.error_rate))
        secret = length.secret_bits - (leaked - length.leaked_bits)
        return replace(length, secret_bits=np.where(secret > 2 * _FLOOR, secret, 0.0), leaked_bits=leaked)

    def secret_bits(self, clicks: Floats, errors: Floats) -> Floats:
        """Those of `key_length`. It is quicker, as it finds the least leakage only where that can count."""
        length = self._before_least_leakage(clicks, errors, False)
        bits, size, rate = length.secret_bits, length.sifted_bits, np.maximum(length.error_rate, 1e-15)
        # By Bernstein's inequality, the errors exceed their mean by this much too rarely to be the quantile.
        log = -math.log(self.settings.correctness)
        excess = np.sqrt(2 * size * rate * log) + 2 * log / 3 + 1
        most_leaked = size * binary_entropy(rate) + excess * np.log2((1 - rate) / rate)
        own = np.flatnonzero((bits > 0) & (most_leaked > length.leaked_bits))
        if len(own):
            bits[own] = self.key_length(clicks[own], errors[own]).secret_bits
        return bits

    def _before_least_leakage(self, clicks: Floats, errors: Floats, asymptotic: bool) -> KeyLength:
        settings = self.settings
        in_x, in_z = settings.key_basis_probability**2, (1 - settings.key_basis_probability) ** 2
        vacuum_x, single_x = self._vacuum_and_single_events(in_x * clicks, asymptotic)
        _, single_z = self._vacuum_and_single_events(in_z * clicks, asymptotic)
        phase_error = self._single_photon_errors(in_z * errors, asymptotic) / single_z
        overhead_bits = 0.0
        if not asymptotic:
            phase_error = phase_error + self._sampling_margin(phase_error, single_x, single_z)
            # The security proof splits the secrecy parameter equally among 21 ways to fail.
            overhead_bits = 6 * math.log2(21 / settings.secrecy) + math.log2(2 / settings.correctness)
        phase_error = np.minimum(phase_error, 0.5)

        sifted = in_x * clicks.sum(axis=1)
        error_rate = np.minimum(errors.sum(axis=1) / np.maximum(clicks.sum(axis=1), 1e-300), 0.5)
        leaked = self.link.error_correction_factor * sifted * binary_entropy(error_rate)
        secret = vacuum_x + single_x * (1 - binary_entropy(phase_error)) - leaked - overhead_bits
        secret = np.where(secret > 2 * _FLOOR, secret, 0.0)
        return KeyLength(secret, sifted, error_rate, phase_error, leaked, vacuum_x, single_x)

    @property
    def _physical(self) -> bool:
        return self.settings.conventions == "physical"

    def _photon_share(self, photons: Literal[0, 1]) -> float:
        """τ: the share of pulses that hold this many photons."""
        return float(self.probabilities @ (self.intensities**photons * np.exp(-self.intensities)))

    def _bounds(self, counts: Floats, asymptotic: bool) -> tuple[Floats, Floats]:
        """Tail bounds on the counts of each intensity k, times exp(μ_k) / p_k. The first axis is k."""
        log = math.log(21 / self.settings.secrecy)
        if asymptotic:
            down = up = np.zeros(1)
        elif self.settings.tail_bound == "hoeffding":
            down = up = np.sqrt(counts.sum(axis=1, keepdims=True) * log / 2)
        else:
            down = log / 2 + np.sqrt(2 * counts * log + log**2 / 4)
            up = log + np.sqrt(2 * counts * log + log**2)
        scale = np.exp(self.intensities) / self.probabilities
        return (scale * (counts - down)).T, (scale * (counts + up)).T

    def _vacuum_and_single_events(self, clicks: Floats, asymptotic: bool) -> tuple[Floats, Floats]:
        """Lower bounds on the clicks due to empty pulses and to single photons."""
        low, high = self._bounds(clicks, asymptotic)
        signal, decoy, weakest = self.intensities
        tau_0, tau_1 = self._photon_share(0), self._photon_share(1)
        # A lower bound must subtract an upper one. SatQuMA subtracts the lower.
        decoy_clicks = high[1] if self._physical else low[1]
        vacuum = np.maximum(tau_0 * (decoy * low[2] - weakest * decoy_clicks) / (decoy - weakest), _FLOOR)
        multi_photon = (decoy**2 - weakest**2) / signal**2 * (high[0] - vacuum / tau_0)
        single = (
            tau_1
            * signal
            * (low[1] - high[2] - multi_photon)
            / (decoy - weakest)
            / (signal - decoy - weakest)
        )
        return vacuum, np.maximum(single, _FLOOR)

    def _single_photon_errors(self, errors: Floats, asymptotic: bool) -> Floats:
        """An upper bound, which is never more than all the errors seen."""
        low, high = self._bounds(errors, asymptotic)
        _, decoy, weakest = self.intensities
        estimate = self._photon_share(1) * (high[1] - low[2]) / (decoy - weakest)
        return np.asarray(np.minimum(np.maximum(estimate, _FLOOR), errors.sum(axis=1)))

    def _sampling_margin(self, test_error: Floats, single_x: Floats, single_z: Floats) -> Floats:
        """How far the phase error of the key may exceed the error of the test sample."""
        rate = np.clip(test_error, 1e-30, 0.5)
        inverse_sizes, variance = 1 / single_z + 1 / single_x, rate * (1 - rate)
        log_term = np.log2(np.maximum(inverse_sizes / variance * (21 / self.settings.secrecy) ** 2, 1))
        return np.asarray(np.sqrt(inverse_sizes * variance * log_term / math.log(2)))

    def _least_leakage(self, sifted: Floats, error_rate: Floats) -> Floats:
        from scipy.stats import binom

        size, rate = np.maximum(sifted, 1), np.maximum(error_rate, 1e-15)
        whole, correctness = np.floor(size), self.settings.correctness
        quantile = binom.ppf(correctness * (1 + 1 / np.sqrt(whole)), whole, 1 - rate)
        # SatQuMA adds natural logarithms to a term in bits.
        log = np.log2 if self._physical else np.log
        shortfall = (size * (1 - rate) - quantile - 1) * log((1 - rate) / rate)
        return np.asarray(size * binary_entropy(rate) + shortfall - log(size) / 2 + log(correctness))
