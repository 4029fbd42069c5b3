"""Wind speed and irradiance to output per unit of capacity. Pure functions."""

from __future__ import annotations

from collections.abc import Collection
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Values = NDArray[np.float64]

POWER_PER_KELVIN = -0.0035
USUAL_SHEAR = 1 / 7
_STANDARD_DENSITY_KG_M3 = 1.225
_GAS_CONSTANT_J_KG_K = 287.05


@cache
def power_curves() -> dict[str, tuple[Values, Values]]:
    """The turbines that windpowerlib ships: speeds in m/s, and output per unit of rating."""
    # Found without importing windpowerlib, which is slow, only to check a turbine's name.
    spec = find_spec("windpowerlib")
    assert spec is not None and spec.origin is not None
    folder = Path(spec.origin).parent / "oedb"
    watts = pd.read_csv(folder / "power_curves.csv", index_col=0, encoding="utf-8")
    rated = pd.read_csv(folder / "turbine_data.csv", index_col=0, encoding="utf-8").nominal_power
    curves = {}
    for name, row in watts.iterrows():
        # Some curves run on in zeros, and the last speed with output is the cut-out.
        points = row.dropna().loc[: row[row > 0].index[-1]]
        per_unit = np.minimum(points.to_numpy(dtype=float) / rated[name], 1.0)
        curves[str(name)] = (points.index.to_numpy(dtype=float), per_unit)
    return curves


def heights_around(height_m: float, heights_m: Collection[float]) -> list[float]:
    """The nearest height on each side of ``height_m``: one, if it is among them or outside them."""
    below = max((height for height in heights_m if height <= height_m), default=None)
    above = min((height for height in heights_m if height >= height_m), default=None)
    return sorted({height for height in (below, above) if height is not None})


def speed_at(
    height_m: float, speeds_m_s: dict[float, Values], shear: Values | float = USUAL_SHEAR
) -> Values:
    """Wind speed at one height, from speeds at others.

    Between two heights it is linear in the logarithm of height. Outside them it follows the
    power law from the nearest, with the exponent ``shear``.
    """
    from windpowerlib import tools, wind_speed

    near = {height: speeds_m_s[height] for height in heights_around(height_m, speeds_m_s)}
    if len(near) == 2:
        between = tools.logarithmic_interpolation_extrapolation(pd.DataFrame(near), height_m)
        return between.to_numpy()
    ((measured_m, speed),) = near.items()
    return wind_speed.hellman(speed, measured_m, height_m, hellman_exponent=shear)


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


def clock_ahead_of_sun(
    clock: pd.DatetimeIndex, ghi: Values, latitude: float, longitude: float
) -> float | None:
    """The hours by which a clock leads UTC, judged by when its sunshine is centred.

    None where the days have no clear noon, as at the poles.
    """
    import pvlib

    if abs(latitude) > 80:
        return None
    day = clock.day_of_year.to_numpy()
    noon_utc = 12 - longitude / 15 - pvlib.solarposition.equation_of_time_spencer71(day) / 60
    hours = clock.hour.to_numpy() + clock.minute.to_numpy() / 60 - noon_utc
    centre = np.nansum(ghi * np.exp(2j * np.pi * hours / 24))
    return float(np.angle(centre) * 12 / np.pi) if abs(centre) > 0.2 * np.nansum(ghi) else None


def plane_irradiance(
    utc: pd.DatetimeIndex,
    latitude: float,
    longitude: float,
    tilt_deg: float,
    ghi: Values,
    dni: Values,
    dhi: Values,
) -> Values:
    """W/m² that enter fixed panels facing the equator: Hay-Davies sky, less reflection.

    Where ``dni`` or ``dhi`` is NaN, the Erbs model splits ``ghi`` into them.
    """
    import pvlib

    sun = sun_position(utc, latitude, longitude)
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    day = utc.day_of_year.to_numpy()
    if (unknown := np.isnan(dni + dhi)).any():
        split = pvlib.irradiance.erbs(ghi, 90 - sun["elevation"].to_numpy(), day)
        dni, dhi = np.where(unknown, split["dni"], dni), np.where(unknown, split["dhi"], dhi)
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
