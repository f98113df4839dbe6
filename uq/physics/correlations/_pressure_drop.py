"""Pressure drop along a horizontal condenser: friction, less the momentum that the slowing vapor gives back.

Quality falls linearly with length and properties are constant. The momentum term is the difference of the
fluxes at the ends, which is the exact integral of Venkatesh's Eq. 5-27.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from uq._uncertain import Value, plain
from uq.formulas._function import TEXT, Words
from uq.physics.correlations._along import mean_along
from uq.physics.correlations._common import VENKATESH, entry
from uq.physics.correlations._domain import Rule, physical, which
from uq.physics.correlations._entry import Input, Range
from uq.physics.correlations._finned_tubes import OWN_TUBES
from uq.physics.correlations._smooth_tubes import martinelli
from uq.physics.correlations._void import MODELS, momentum_volume, slip

MODIFIERS = ("none", "suction")
CONDENSING: tuple[Rule, ...] = (
    ("x_in x_out", np.greater_equal, "x_out no higher than x_in"),
    ("x_in x_out", lambda x_in, x_out: (x_in > 0) & (x_out < 1), "both phases somewhere in the tube"),
)
# (x, 1 - x, liquid over vapor area) -> (Fanning friction factor, what turns it into the gradient over G²/d)
Friction = Callable[[Value, Value, Value], tuple[Value, Value]]


def _mean_friction(
    friction: Friction, x_in: Value, x_out: Value, K: Value, q: Value, d_over_L: Value, how: Words
) -> Value:
    sucks = which("modifier", how, MODIFIERS) == 1

    def gradient(x: Value, y: Value) -> Value:
        areas = K * (y / x) ** q
        f, multiplier = friction(x, y, areas)
        if np.any(sucks):
            void = 1 / (1 + areas)
            xi = (x_out - x_in) * d_over_L * np.sqrt(void) / (2 * x) * (1 - q * areas * void / (2 * y))
            # For q < 1, Eq. 5-24 turns to blowing next to x = 1, and the exponential has no integral.
            xi = np.where(sucks, np.minimum(xi, 0.0), 0.0)
            f = f * np.exp(xi / (2 * f)) - xi
        return f * multiplier

    # The runs may differ in their void model alone, which not every gradient shows in its shape.
    return mean_along(gradient, x_in + np.zeros(np.shape(plain(q))), x_out)


def recovery(G: Value, x_in: Value, x_out: Value, rho_l: Value, rho_v: Value, K: Value, q: Value) -> Value:
    return G**2 * (momentum_volume(x_in, rho_l, rho_v, K, q) - momentum_volume(x_out, rho_l, rho_v, K, q))


@physical(*CONDENSING)
def lockhart_martinelli(
    G: Value, d: Value, L: Value, x_in: Value, x_out: Value, rho_l: Value, rho_v: Value, mu_l: Value, mu_v: Value,
    void: Words = "zivi", modifier: Words = "none",
    *, C: Value = 0.045, m: Value = 0.2, a: Value = 2.85, b: Value = 0.523,
) -> Value:  # fmt: skip
    """Inlet minus outlet pressure, with the friction a multiple of that of the vapor flowing alone."""
    Re, X_half = G * d / mu_v, martinelli(1.0, rho_l, rho_v, mu_l, mu_v)

    def friction(x: Value, y: Value, areas: Value) -> tuple[Value, Value]:
        return C / (Re * x) ** m, 2 * (x * (1 + a * (X_half * (y / x) ** 0.9) ** b)) ** 2 / rho_v

    K, q = slip(void, rho_l, rho_v, mu_l, mu_v)
    mean = _mean_friction(friction, x_in, x_out, K, q, d / L, modifier)
    return mean * (G**2 * L / d) - recovery(G, x_in, x_out, rho_l, rho_v, K, q)


def _similarity(Gd: Value, rho_l: Value, rho_v: Value, mu_l: Value, mu_v: Value) -> Friction:
    def friction(x: Value, y: Value, areas: Value) -> tuple[Value, Value]:
        volume = x / rho_v + y / rho_l
        liquid, vapor = y / (rho_l * volume), x / (rho_v * volume)  # shares of the volume flow
        beta = (rho_l * liquid**2 / areas + rho_v * vapor**2) * (1 + areas) * volume
        Re = Gd * beta / (mu_l * liquid + mu_v * vapor)
        ln = np.log(liquid)
        alpha = 1 - ln / (1.281 + ln * (0.478 + ln * (0.444 + ln * (0.094 + ln * 0.00843))))
        return 0.0014 + 0.125 * Re**-0.32, 2 * alpha * beta * volume

    return friction


@physical(*CONDENSING)
def dukler(
    G: Value, d: Value, L: Value, x_in: Value, x_out: Value, rho_l: Value, rho_v: Value, mu_l: Value, mu_v: Value,
    void: Words = "zivi", modifier: Words = "none", *, C: Value = 1.0,
) -> Value:  # fmt: skip
    """Inlet minus outlet pressure, with the friction of Dukler's case of constant slip."""
    K, q = slip(void, rho_l, rho_v, mu_l, mu_v)
    mean = _mean_friction(_similarity(G * d, rho_l, rho_v, mu_l, mu_v), x_in, x_out, K, q, d / L, modifier)
    return C * (mean * G**2 * L / d) - recovery(G, x_in, x_out, rho_l, rho_v, K, q)


@physical(*CONDENSING)
def dukler_finned(
    G: Value, d: Value, L: Value, F3: Value, F4: Value, x_in: Value, x_out: Value,
    rho_l: Value, rho_v: Value, mu_l: Value, mu_v: Value, void: Words = "zivi",
    *, C: Value = 1.0, b3: Value = 3.37, b4: Value = 0.521,
) -> Value:  # fmt: skip
    """Dukler's pressure drop on the plain bore, with Said and Azer's factor on the friction."""
    return dukler(G, d, L, x_in, x_out, rho_l, rho_v, mu_l, mu_v, void, C=C * (1 + F3**b3 * F4**b4))


CONDENSER_INPUTS = {
    "d": Input("m", "inside diameter; the hydraulic one, for a finned tube"),
    "L": Input("m", "length of the condenser"),
    "void": Input(TEXT, "void-fraction model", "'zivi'", MODELS),
    "modifier": Input(TEXT, "'suction' adds the drag of the condensing vapor", "'none'", MODIFIERS),
    "F4": Input("", "free flow area over that of the plain bore"),
}
TOTAL = "dP = L mean(dp/dz) - G^2 [M(x_in) - M(x_out)]; M = x^2/(rho_v void) + (1 - x)^2/(rho_l (1 - void)); "
_SUCTION = (
    "; 'suction' turns f into f exp(xi/(2 f)) - xi, xi = (d/2x) (void - (x/2) dvoid/dx) (dx/dz)/void^0.5 <= 0"
)
_DUKLER = (
    "dp/dz = 2 C f G^2 alpha beta/(d rho); f = 0.0014 + 0.125 (G d beta/mu)^-0.32; "
    "alpha = 1 - l/(1.281 + 0.478 l + 0.444 l^2 + 0.094 l^3 + 0.00843 l^4), l = ln lambda; "
    "beta = [rho_l lambda^2/(1 - void) + rho_v (1 - lambda)^2/void]/rho; lambda is the liquid's share of "
    "the volume flow, and weights the means rho and mu"
)
_ON_SUCTION = (
    "Silver and Wallis's suction modifier (Eq. 5-23, 5-24) has no second source that could be opened."
)
_TURBULENT = "Lockhart and Martinelli's limit of turbulent flow, as given in the fluids library"
_MIXTURE = {
    "G * d * ((x_in + x_out)/rho_v + (2 - x_in - x_out)/rho_l)"
    "/((x_in + x_out) * mu_v/rho_v + (2 - x_in - x_out) * mu_l/rho_l)": Range(
        low=2000,
        label="mean no-slip Reynolds number",
        basis="not the authors' limit: f is that of turbulent flow",
    )
}

ENTRIES = (
    entry(
        lockhart_martinelli,
        "Lockhart and Martinelli, in Soliman's form: pressure drop along a condenser",
        equation=f"{TOTAL}dp/dz = 2 f (G x)^2 (1 + a X_tt^b)^2/(rho_v d); f = C/(G x d/mu_v)^m; "
        f"X_tt = ((1 - x)/x)^0.9 (rho_v/rho_l)^0.5 (mu_l/mu_v)^0.1{_SUCTION}",
        citation="Soliman, Schuster and Berenson, J. Heat Transfer 90 (1968) 267, "
        f"as given in {VENKATESH}, Eq. 5-9 to 5-15 and 5-23 to 5-27",
        result="Pa",
        inputs=CONDENSER_INPUTS,
        ranges={
            "G * (1 - (x_in + x_out)/2) * d/mu_l": Range(low=2000, label="mean Re_l", basis=_TURBULENT),
            "G * (x_in + x_out)/2 * d/mu_v": Range(low=2000, label="mean Re_v", basis=_TURBULENT),
        },
        notes=f"The friction agrees with the program in Traviss's report. {_ON_SUCTION}",
    ),
    entry(
        dukler,
        "Dukler II: pressure drop along a condenser",
        equation=TOTAL + _DUKLER + _SUCTION,
        citation="Dukler, Wicks and Cleveland, AIChE J. 10 (1964) 44, "
        f"as given in {VENKATESH}, Eq. 5-16 to 5-27",
        result="Pa",
        inputs=CONDENSER_INPUTS,
        ranges=_MIXTURE,
        notes="C is not Dukler's: it scales the friction, for calibration. Eq. 5-18, 5-19 and 5-22 are "
        f"misread in the scan; the forms here agree with public code for the method. {_ON_SUCTION}",
    ),
    entry(
        dukler_finned,
        "Dukler II with Said and Azer's factor: pressure drop along a finned condenser",
        equation=f"{TOTAL}{_DUKLER}; f is multiplied by 1 + F3^b3 F4^b4",
        citation=f"Said and Azer, ASHRAE Trans. 89 (1983), as given in {VENKATESH}, Eq. 5-43 and 5-44",
        result="Pa",
        inputs=CONDENSER_INPUTS | {"d": Input("m", "inside diameter at the root of the fins")},
        ranges=_MIXTURE | {"F3": Range(1, 1.06, basis=OWN_TUBES), "F4": Range(0.91, 0.96, basis=OWN_TUBES)},
        notes="No second source could be opened for the factor, and it gives about half the drop of "
        "Venkatesh's tube 3, which the thesis finds well predicted. C is not the authors': it scales the "
        "friction, for calibration.",
    ),
)
