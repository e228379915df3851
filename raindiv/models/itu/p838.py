"""Specific attenuation of rain, ITU-R P.838-3.

itur has this too, but takes 2 s to import, which a prediction from known rain should not pay.
"""

import math

# Tables 1 to 4: the (a, b, c) of each Gaussian term in log10(f), then the slope and the intercept.
_Fit = tuple[tuple[tuple[float, float, float], ...], float, float]
_LOG_K_H: _Fit = (
    ((-5.33980, -0.10008, 1.13098), (-0.35351, 1.26970, 0.45400), (-0.23789, 0.86036, 0.15354),
     (-0.94158, 0.64552, 0.16817)), -0.18961, 0.71147,
)  # fmt: skip
_LOG_K_V: _Fit = (
    ((-3.80595, 0.56934, 0.81061), (-3.44965, -0.22911, 0.51059), (-0.39902, 0.73042, 0.11899),
     (0.50167, 1.07319, 0.27195)), -0.16398, 0.63297,
)  # fmt: skip
_ALPHA_H: _Fit = (
    ((-0.14318, 1.82442, -0.55187), (0.29591, 0.77564, 0.19822), (0.32177, 0.63773, 0.13164),
     (-5.37610, -0.96230, 1.47828), (16.1721, -3.29980, 3.43990)), 0.67849, -1.95537,
)  # fmt: skip
_ALPHA_V: _Fit = (
    ((-0.07771, 2.33840, -0.76284), (0.56727, 0.95545, 0.54039), (-0.20238, 1.14520, 0.26809),
     (-48.2991, 0.791669, 0.116226), (48.5833, 0.791459, 0.116479)), -0.053739, 0.83433,
)  # fmt: skip


def coefficients(frequency_ghz: float, elevation_deg: float, tilt_deg: float) -> tuple[float, float]:
    """`k` and `alpha` of gamma = k R^alpha, in dB/km for R in mm/h. Valid from 1 to 1000 GHz.

    >>> [round(value, 4) for value in coefficients(20, 0, 90)]
    [0.0961, 0.9847]
    """
    x = math.log10(frequency_ghz)
    log_k_h, log_k_v, alpha_h, alpha_v = (
        sum(a * math.exp(-(((x - b) / c) ** 2)) for a, b, c in terms) + slope * x + intercept
        for terms, slope, intercept in (_LOG_K_H, _LOG_K_V, _ALPHA_H, _ALPHA_V)
    )
    lean = math.cos(math.radians(elevation_deg)) ** 2 * math.cos(math.radians(2 * tilt_deg))
    horizontal, vertical = 10**log_k_h * (1 + lean) / 2, 10**log_k_v * (1 - lean) / 2
    return horizontal + vertical, (horizontal * alpha_h + vertical * alpha_v) / (horizontal + vertical)
