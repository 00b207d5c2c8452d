"""The `[link]` section: vacuum + weak decoy BB84 in the asymptotic limit (the paper's equations 3 to 7)."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ...common.arrays import Floats
from ...common.settings import Settings, validate
from ...common.tables.frames import TableFile
from ..scenario.changes import explicit_values
from ..scenario.fields import number_or_word

PAPER_WAVELENGTH_NM = 633.0
LOSS_KEYS = frozenset(
    ("transmitter_aperture_m", "receiver_aperture_m", "zenith_loss_db", "divergence_urad", "wavelength_nm")
)
"""Those that `loss_table` replaces."""
Divergence = Annotated[float | Literal["diffraction"], number_or_word(1_000_000, "diffraction")]


class Link(Settings):
    """Physical parameters, or a `table` of rates in their place."""

    key_bits: int = Field(default=256, ge=1, le=10**12)
    table: TableFile | None = None
    loss_table: TableFile | None = None
    """Loss against elevation, in place of diffraction and the atmosphere."""
    slant_cloud: bool = False
    """A low path meets more cloud than a vertical one. In the paper it does not."""

    # The first six are the paper's, and the next two are usual values for BB84.
    transmitter_aperture_m: float = Field(default=0.09, gt=0, le=100)
    receiver_aperture_m: float = Field(default=0.60, gt=0, le=100)
    zenith_loss_db: float = Field(default=1.6, ge=0, le=1000)
    signal_intensity: float = Field(default=0.5, ge=1e-6, le=10)
    decoy_intensity: float = Field(default=0.1, ge=1e-6, le=10)
    pulse_rate_hz: float = Field(default=1e8, gt=0, le=1e15)
    sifting_factor: float = Field(default=0.5, gt=0, le=1)
    error_correction_factor: float = Field(default=1.16, ge=1, le=100)

    # These four are fitted to the table of rates that the paper's authors published.
    divergence_urad: Divergence = 14.0
    efficiency: float = Field(default=0.13547, gt=0, le=1)
    misalignment_error: float = Field(default=0.007428, ge=0, le=0.5)
    background_yield: float = Field(default=1.6434e-6, ge=0, le=0.1)

    wavelength_nm: float = Field(default=PAPER_WAVELENGTH_NM, ge=100, le=100_000)
    """Used only where `divergence_urad` is "diffraction"."""

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        if self.loss_table is not None and (unused := sorted(given & LOSS_KEYS)):
            raise ValueError(f"{unused[0]} would have no effect, because loss_table gives the loss; drop one")
        if self.table is not None and (unused := sorted(given - {"table", "key_bits", "slant_cloud"})):
            raise ValueError(f"{unused[0]} would have no effect, because table gives the rates; drop one")
        if self.decoy_intensity >= self.signal_intensity:
            raise ValueError("decoy_intensity must be below signal_intensity")
        if self.wavelength_nm != PAPER_WAVELENGTH_NM and self.divergence_urad != "diffraction":
            raise ValueError('wavelength_nm would have no effect unless divergence_urad is "diffraction"')
        return self

    def with_values(self, values: Mapping[str, object]) -> "Link":
        """A validated copy."""
        return validate(Link, explicit_values(self) | dict(values))

    @property
    def full_divergence_urad(self) -> float:
        """As given, or else the diffraction limit: 2.44 λ / D, the full angle of the Airy disc."""
        if self.divergence_urad == "diffraction":
            return 2.44 * self.wavelength_nm * 1e-3 / self.transmitter_aperture_m
        return self.divergence_urad

    def loss_db(self, elevation_deg: ArrayLike, range_km: ArrayLike) -> Floats:
        """Diffraction and the clear atmosphere (equations 6 and 7). `efficiency` comes on top of this."""
        if self.loss_table is not None:
            from .loss_table import tabulated_loss_db

            return tabulated_loss_db(self.loss_table, np.asarray(elevation_deg, np.float64))
        spread_m = self.full_divergence_urad * 1e-3 * np.asarray(range_km, np.float64)
        beam_m = self.transmitter_aperture_m + spread_m
        # A receiver wider than the beam catches all of it, and no more.
        diffraction_db = -20 * np.log10(np.minimum(self.receiver_aperture_m / beam_m, 1))
        sine = np.sin(np.radians(np.asarray(elevation_deg, np.float64)))
        loss_db: Floats = diffraction_db + self.zenith_loss_db / np.maximum(sine, 1e-9)
        return loss_db

    def cloud_paths(self, elevation_deg: Floats) -> Floats | float:
        """How many vertical paths' worth of cloud the beam meets: the power of the sky's clear share."""
        return 1 / np.maximum(np.sin(np.radians(elevation_deg)), 1e-9) if self.slant_cloud else 1.0

    def bits_per_s(self, elevation_deg: ArrayLike, range_km: ArrayLike) -> Floats:
        """The secret key rate under a clear sky, from the physical parameters."""
        eta = self.efficiency * 10 ** (-self.loss_db(elevation_deg, range_km) / 10)
        mu, nu, y0 = self.signal_intensity, self.decoy_intensity, self.background_yield
        gain_mu, errors_mu = self._detections(eta, mu)
        gain_nu, errors_nu = self._detections(eta, nu)

        # Equations 4 and 5: the gain and the error rate of single photons.
        gain_1 = (mu**2 * np.exp(-mu) / (nu * (mu - nu))) * (
            gain_nu * np.exp(nu) - gain_mu * np.exp(mu) * nu**2 / mu**2 - (mu**2 - nu**2) / mu**2 * y0
        )
        error_1 = _error_rate(mu * np.exp(-mu) * (errors_nu * np.exp(nu) - y0 / 2) / nu, gain_1)

        # Equation 3. Error correction pays for the signal's error rate, where the paper prints e_1.
        leaked = gain_mu * self.error_correction_factor * binary_entropy(_error_rate(errors_mu, gain_mu))
        secret = gain_1 * (1 - binary_entropy(error_1)) - leaked
        bits_per_s: Floats = self.pulse_rate_hz * self.sifting_factor * np.maximum(secret, 0)
        return bits_per_s

    def _detections(self, eta: Floats, intensity: float) -> tuple[Floats, Floats]:
        """Clicks and wrong clicks per pulse: Q and E·Q."""
        arrivals = -np.expm1(-eta * intensity)
        y0 = self.background_yield
        return y0 + arrivals, y0 / 2 + self.misalignment_error * arrivals


def binary_entropy(p: Floats) -> Floats:
    p = np.clip(p, 1e-300, 1 - 1e-16)
    return -p * np.log2(p) - (1 - p) * np.log2(1 - p)


def _error_rate(errors: Floats, gain: Floats) -> Floats:
    """Capped at ½, beyond which the binary entropy falls again and would give a false key rate."""
    return np.where(gain > 2 * errors, errors, 0.5) / np.where(gain > 2 * errors, gain, 1)
