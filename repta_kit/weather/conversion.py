"""Wind speed and irradiance to output per unit of capacity. Pure functions."""

from __future__ import annotations

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Values = NDArray[np.float64]

SHEAR_EXPONENT = 1 / 7
POWER_PER_KELVIN = -0.0035
_STANDARD_DENSITY_KG_M3 = 1.225
_GAS_CONSTANT_J_KG_K = 287.05


@cache
def power_curves() -> dict[str, tuple[Values, Values]]:
    """The turbines that windpowerlib ships: speeds in m/s, and output per unit of rating."""
    # Found without importing windpowerlib, whose import sets up logging and a web client.
    spec = find_spec("windpowerlib")
    assert spec is not None and spec.origin is not None
    folder = Path(spec.origin).parent / "oedb"
    watts = pd.read_csv(folder / "power_curves.csv", index_col=0, encoding="utf-8")
    rated = pd.read_csv(folder / "turbine_data.csv", index_col=0, encoding="utf-8").nominal_power
    curves = {}
    for name, row in watts.iterrows():
        points = row.dropna()
        per_unit = np.minimum(points.to_numpy(dtype=float) / rated[name], 1.0)
        curves[str(name)] = (points.index.to_numpy(dtype=float), per_unit)
    return curves


def speed_at(height_m: float, speeds_m_s: dict[float, Values]) -> Values:
    """Wind speed at one height, from speeds at others.

    Between two heights it is linear in the logarithm of height. Outside them it follows the
    one-seventh power law from the nearest.
    """
    below = max((height for height in speeds_m_s if height <= height_m), default=None)
    above = min((height for height in speeds_m_s if height >= height_m), default=None)
    if below is not None and above is not None and below != above:
        share = np.log(height_m / below) / np.log(above / below)
        return (1 - share) * speeds_m_s[below] + share * speeds_m_s[above]
    nearest = min(speeds_m_s, key=lambda height: abs(height - height_m))
    return speeds_m_s[nearest] * (height_m / nearest) ** SHEAR_EXPONENT


def air_density(temperature_c: Values, pressure_pa: Values, rise_m: float) -> Values:
    """Density of dry air in kg/m³, ``rise_m`` above the place where pressure was measured."""
    scale = _GAS_CONSTANT_J_KG_K * (temperature_c + 273.15)
    return pressure_pa * np.exp(-9.81 * rise_m / scale) / scale


def wind_output(
    speed_m_s: Values, turbine: str, losses: float, density_kg_m3: Values | None = None
) -> Values:
    """Output at hub-height speeds. Thin air counts as a lower speed, as in IEC 61400-12-1."""
    speeds, per_unit = power_curves()[turbine]
    effective = speed_m_s
    if density_kg_m3 is not None:
        effective = speed_m_s * np.cbrt(density_kg_m3 / _STANDARD_DENSITY_KG_M3)
    output = np.interp(effective, speeds, per_unit, left=0.0)
    # A storm stops the turbine at a true speed, whatever the air weighs.
    return np.where(speed_m_s > speeds[-1], 0.0, output) * (1 - losses)


def sun_position(utc: pd.DatetimeIndex, latitude: float, longitude: float) -> pd.DataFrame:
    """The sun's ``apparent_zenith`` and ``azimuth`` in degrees, at naive UTC times."""
    import pvlib

    return pvlib.solarposition.ephemeris(utc.tz_localize("UTC"), latitude, longitude)


def plane_irradiance(
    utc: pd.DatetimeIndex,
    latitude: float,
    longitude: float,
    tilt_deg: float,
    ghi: Values,
    dni: Values | None,
    dhi: Values | None,
) -> Values:
    """W/m² that enter fixed panels facing the equator: Hay-Davies sky, less reflection.

    Without both ``dni`` and ``dhi``, the Erbs model splits ``ghi`` into them.
    """
    import pvlib

    sun = sun_position(utc, latitude, longitude)
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    day = utc.dayofyear.to_numpy()
    if dni is None or dhi is None:
        split = pvlib.irradiance.erbs(ghi, zenith, day)
        dni, dhi = split["dni"], split["dhi"]
    facing = 180.0 if latitude >= 0 else 0.0
    plane = pvlib.irradiance.get_total_irradiance(
        tilt_deg,
        facing,
        zenith,
        azimuth,
        dni,
        ghi,
        dhi,
        dni_extra=pvlib.irradiance.get_extra_radiation(day),
        albedo=0.2,
        model="haydavies",
    )
    entering = pvlib.iam.physical(pvlib.irradiance.aoi(tilt_deg, facing, zenith, azimuth))
    return np.asarray(plane["poa_direct"] * entering + plane["poa_diffuse"])


def solar_output(plane_w_m2: Values, temperature_c: Values | float, losses: float) -> Values:
    """Output per unit of DC rating: PVWatts, with Faiman's cell temperature in a light wind."""
    import pvlib

    cell_c = pvlib.temperature.faiman(plane_w_m2, temperature_c)
    output = pvlib.pvsystem.pvwatts_dc(plane_w_m2, cell_c, 1.0, POWER_PER_KELVIN)
    return np.maximum(output, 0.0) * (1 - losses)
