"""Readings of simulated rigs, whose truth is known."""

import numpy as np
import pandas as pd

D_I, D_O, D_SHELL, LENGTH = 0.0138, 0.0159, 0.026, 2.0  # those of the template
RANGE, STEADY = [0.3, 0.38, 0.48, 0.6, 0.75, 0.9], [0.5] * 6


def water(key, celsius):
    from CoolProp.CoolProp import PropsSI

    return PropsSI(key, "T", celsius + 273.15, "Q", 0, "Water")


def flow(name, m, celsius, us):
    return {f"{name} (GPM)": m / water("D", celsius) * 60 / 3.785411784e-3} if us else {f"{name} (kg/s)": m}


def temperature(name, celsius, us):
    return {f"{name} (°F)": celsius * 1.8 + 32} if us else {f"{name} (°C)": celsius}


def double_pipe(hot, cold, hot_in_tube=True, us=False, names=("Hot", "Cold")):
    """Readings and truth, by ε–NTU. C is 0.023 in the tube and 0.019 in the annulus."""
    m, inlet = np.array([hot, cold]), np.array([[70.0], [25.0]]) + np.zeros(len(hot))
    tube = (0.023, D_I, np.pi / 4 * D_I**2, D_O / D_I)
    annulus = (0.019, D_SHELL - D_O, np.pi / 4 * (D_SHELL**2 - D_O**2), 1)
    outlet = inlet
    for _ in range(6):
        mean, R = (inlet + outlet) / 2, D_O * np.log(D_O / D_I) / (2 * 390)
        for i, (C, d, area, ratio) in enumerate((tube, annulus) if hot_in_tube else (annulus, tube)):
            Re, Pr = m[i] * d / (area * water("V", mean[i])), water("Prandtl", mean[i])
            R = R + ratio * d / (C * Re**0.8 * Pr ** (0.3, 0.4)[i] * water("L", mean[i]))
        rates = m * [water("C", x) for x in mean]
        least, NTU = rates.min(axis=0), np.pi * D_O * LENGTH / R / rates.min(axis=0)
        decay = np.exp(-NTU * (1 - least / rates.max(axis=0)))
        epsilon = (1 - decay) / (1 - least / rates.max(axis=0) * decay)
        outlet = inlet + epsilon * least * 45 / rates * [[-1], [1]]
    columns = {}
    for i, name in enumerate(names):
        columns |= flow(f"{name} flow", m[i], inlet[i], us)
        columns |= temperature(f"{name} in", inlet[i], us) | temperature(f"{name} out", outlet[i], us)
    return columns, {"U": 1 / R, "epsilon": epsilon, "NTU": NTU}


def pipe(us=False):
    """Blasius's law, in the template's pipe."""
    m = np.array([0.04, 0.06, 0.09, 0.13, 0.2, 0.3])
    G, T = m / (np.pi / 4 * 0.01**2), np.full(6, 30.0)
    dP = 0.3164 * (G * 0.01 / water("V", T)) ** -0.25 / 0.01 * G**2 / (2 * water("D", T))
    drop = {"Pressure drop (psi)": dP / 6894.757293} if us else {"ΔP (kPa)": dP / 1000}
    return flow("Flow", m, T, us) | drop | temperature("Water temperature", T, us)


def rod_log(depths=(0.01, 0.02, 0.03), us=False):
    """Six plateaus of q = 150 ΔT³, with no column for the pool."""
    rng = np.random.default_rng(1)
    superheat = pd.Series(np.repeat([8, 10, 12, 14, 16, 18], 400)).ewm(halflife=10).mean()
    columns = {"time (s)": np.arange(2400)}
    for i, z in enumerate(depths, 1):
        T = 100 + superheat + 150 * superheat**3 * z / 390 + rng.normal(0, 0.02, 2400)
        columns |= temperature(f"T{i}", T, us)
    return columns


def air_coil(wet=False):
    """Readings and the true duty, by ASHRAE's ideal-gas formulas. The dry coil is crossflow, with UA = 400 W/K."""
    from ht import effectiveness_from_NTU

    def ratio(celsius, RH):
        vapour = RH * water("P", celsius)
        return 0.621945 * vapour / (101_300 - vapour)

    def enthalpy(celsius, W):
        return 1006 * celsius + W * (2_501_000 + 1860 * celsius)

    V, m_water, T_air, T_water = np.array([0.2, 0.3, 0.45]), 0.15, 27.0, 7.0 if wet else 60.0
    W = ratio(T_air, 0.5)
    m_air = V * 101_300 / (287.042 * (T_air + 273.15) * (1 + 1.607858 * W))
    if wet:
        outlet, W_out = np.array([12.0, 13, 14]), ratio(np.array([12.0, 13, 14]), 0.9)
        Q = m_air * (enthalpy(outlet, W_out) - enthalpy(T_air, W) + (W - W_out) * 4186 * outlet)
    else:
        C = m_air * (1006 + 1860 * W)
        Q = C * 33 * [effectiveness_from_NTU(400 / x, x / (m_water * 4183), "crossflow") for x in C]
        outlet = T_air + Q / C
    columns = {
        "Water flow (kg/s)": m_water,
        "Water in (°C)": T_water,
        "Water out (°C)": T_water - Q / (m_water * (4192 if wet else 4183)),
        "Air flow (m^3/h)": 3600 * V,
        "Air in (°C)": T_air,
        "Air out (°C)": outlet,
        "RH in (%)": 50,
    }
    return columns | ({"RH out (%)": 90} if wet else {}), abs(Q)


def cooling_log(h=25.0, start=90.0, us=False):
    """Of the template's body, over three time constants."""
    rng, tau = np.random.default_rng(0), 0.1 * 385 / (h * 24e-4)
    t = np.linspace(0, 3 * tau, 300)
    T = 22 + (start - 22) * np.exp(-t / tau) + rng.normal(0, 0.03, 300)
    room = 22 + rng.normal(0, 0.03, 300)
    return {"Time (min)": 5 + t / 60} | temperature("Sphere", T, us) | temperature("Ambient", room, us)
