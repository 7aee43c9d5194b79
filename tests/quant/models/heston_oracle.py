"""Heston prices in 30-digit arithmetic, by another formula, contour and quadrature than ours.

That takes minutes, so the sweep's are saved: python -m tests.quant.models.heston_oracle
"""

import json
from pathlib import Path

import mpmath as mp
import numpy as np

SAVED = Path(__file__).with_name("heston_sweep.json")


def call(strike, time, v0, kappa, theta, xi, rho):
    """On a forward of 1. The contour leans to the side where the integrand dies without waves."""
    with mp.workdps(40 if xi < 1e-3 else 20):
        strike, time, v0, kappa, theta, xi, rho = map(
            mp.mpf, (strike, time, v0, kappa, theta, xi, rho)
        )
        x, total = -mp.log(strike), v0 + kappa * theta * time
        frequency = x - rho * total / xi
        lean = mp.expjpi(mp.sign(x) / 12) if x * frequency > 0 else 1
        if x * frequency <= 0 and xi > 0.05:
            lean = mp.expjpi(
                mp.sign(frequency) * min(0.02, 0.1 * mp.sqrt(v0 * time) / (abs(x) + 1e-9))
            )

        def integrand(distance):
            u = distance * lean - 0.5j
            b = kappa - 1j * rho * xi * u
            d = mp.sqrt(b * b + xi**2 * (u * u + 1j * u))
            g, decay = (b - d) / (b + d), mp.exp(-d * time)
            exponent = kappa * theta * ((b - d) * time - 2 * mp.log((1 - g * decay) / (1 - g)))
            exponent += v0 * (b - d) * (1 - decay) / (1 - g * decay)
            return (
                lean * mp.exp(exponent / xi**2 + 1j * distance * lean * x) / (u * u + 1j * u)
            ).real

        integral, start = 0, 0
        for power in range(-2, 60):
            end = mp.mpf(2) ** power
            piece = mp.quad(integrand, [start, end], method="gauss-legendre", maxdegree=8)
            integral, start = integral + piece, end
            if abs(piece) + abs(integrand(end)) * end < 1e-13 / mp.sqrt(strike):
                break
        return float(1 - mp.sqrt(strike) * integral / mp.pi)


def case(seed):
    """Time, parameters, three strikes out to 8 deviations, and their calls."""
    rng = np.random.default_rng(seed)
    limits = np.log([[1 / 365, 0.005, 0.01, 0.005, 1e-4], [30, 0.5, 10, 0.5, 3]])
    time, v0, kappa, theta, xi = np.exp(rng.uniform(*limits)).tolist()
    time = (1 / 365, 30.0, time, time, time)[seed % 5]
    xi = (1e-9, 3.0, xi, rng.uniform(0.3, 3))[seed % 4]
    parameters = v0, kappa, theta, xi, (-0.99, 0.99, rng.uniform(-0.99, 0.99))[seed % 3]
    variance = theta * time - (v0 - theta) * np.expm1(-kappa * time) / kappa
    strikes = np.exp(np.array([-8, rng.uniform(-3, 3), 8]) * variance**0.5).tolist()
    return time, parameters, strikes, [call(strike, time, *parameters) for strike in strikes]


if __name__ == "__main__":
    lines = ",\n".join(json.dumps(case(seed)) for seed in range(60))
    SAVED.write_text(f"[\n{lines}\n]\n", encoding="utf-8", newline="\n")
