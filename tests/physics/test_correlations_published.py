"""Each correlation against a second source: ht, fluids, a worked example or the theory behind it."""

import fluids
import ht
import numpy as np
import pytest
from fluids import two_phase_voidage as voidage
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq

from uq.physics.correlations._catalogue import CATALOGUE
from uq.physics.correlations._void import MODELS

R11 = {"rho_l": 1450.0, "rho_v": 8.0, "mu_l": 4e-4, "mu_v": 1.1e-5, "k_l": 0.085, "cp_l": 890.0}
R11 |= {"h_fg": 1.76e5, "G": 60.0, "d": 0.014, "L": 2.7, "x_in": 1.0, "x_out": 0.0}
RHO_L, RHO_V, MU_L, MU_V, K_L, CP_L, H_FG, G, D, L, *_ = R11.values()
quick = settings(derandomize=True, max_examples=25, deadline=None)


def value(name, **changes):
    entry = CATALOGUE[name]
    return entry.call(**{key: x for key, x in R11.items() if key in entry.passed} | changes)


@quick
@given(G=st.floats(10, 1500), x=st.floats(0, 1))
def test_smooth_tubes_agree_with_ht(G, x):
    flow = {"m": G * np.pi * D**2 / 4, "rhol": RHO_L, "kl": K_L, "mul": MU_L, "Cpl": CP_L, "D": D, "x": x}
    assert value("akers", G=G, x=x) == pytest.approx(ht.Akers_Deans_Crosser(rhog=RHO_V, **flow))
    assert value("shah", G=G, x=x, p_r=0.04) == pytest.approx(ht.Shah(P=0.04, Pc=1, **flow))
    local = value("boyko_kruzhilin", G=G, x_in=x, x_out=x, C=0.021)
    assert local == pytest.approx(ht.Boyko_Kruzhilin(rhog=RHO_V, **flow))


def test_venkatesh_eq_5_7_is_shah_at_a_quality_of_0_4():
    liquid = 0.023 * K_L / D * (G * D / MU_L) ** 0.8 * (MU_L * CP_L / K_L) ** 0.4
    assert value("shah", x=0.4, p_r=0.04) == pytest.approx(liquid * (0.665 + 1.86 * 0.04**-0.38), rel=0.003)


def test_finned_tubes_reduce_to_the_smooth_ones_they_modify():
    fast = {"G": 600.0, "x": 0.5, "n": 1 / 3}
    akers = value("akers", **fast)
    assert value("royal_bergles", d_h=D, fin_parameter=1, **fast) == pytest.approx(161 * akers)
    assert value("said_azer", F1=1, F2=1, F3=1, b_Re=0, **fast) == pytest.approx(1.93 * akers)
    assert value("luu_bergles", d_h=D, fin_parameter=1) == pytest.approx(value("boyko_kruzhilin"))


@pytest.mark.parametrize("Re", [50, 1125])
def test_traviss_branches_nearly_meet(Re):
    below, above = (value("traviss", x=0.5, G=2 * Re * MU_L / D * step) for step in (0.9999, 1.0001))
    assert above == pytest.approx(below, rel=0.06)


@quick
@given(Re=st.floats(3e3, 1e6), Pr=st.floats(0.7, 100))
def test_single_phase_forms_agree_with_ht(Re, Pr):
    assert value("dittus_boelter", Re=Re, Pr=Pr) == pytest.approx(ht.turbulent_Dittus_Boelter(Re, Pr))
    assert value("sieder_tate", Re=Re, Pr=Pr, mu_ratio=2) == pytest.approx(
        ht.turbulent_Sieder_Tate(Re, Pr, 2, 1)
    )
    smooth = ht.turbulent_Gnielinski(Re, Pr, fluids.friction_factor(Re, eD=0))
    assert value("gnielinski", Re=Re, Pr=Pr) == pytest.approx(smooth, rel=0.06)  # Colebrook's f
    exact = ht.turbulent_Gnielinski(Re, Pr, (1.82 * np.log10(Re) - 1.64) ** -2)
    assert value("gnielinski", Re=Re, Pr=Pr) == pytest.approx(exact)
    laminar = ht.laminar_entry_thermal_Hausen(Re / 500, Pr, L=1, Di=0.01)
    assert value("hausen", Re=Re / 500, Pr=Pr, d_over_L=0.01) == pytest.approx(laminar)


def test_mazzone_appendix_e():
    assert value("wire_insert_13mm", Re=559.89, Pr=43.57) == pytest.approx(78.41, abs=0.05)
    film = {"rho_l": 1544.34, "mu_l": 6.029e-4, "k_l": 0.0734, "h_fg": 147036.5}
    # The thesis prints these properties for its first pass, and 1251 for its last.
    assert value("nusselt_horizontal_flux", q=20494.9, d=0.015875, **film) == pytest.approx(1251, rel=0.003)


def test_hong_bergles_tends_to_the_swirl_asymptote():
    assert value("hong_bergles", Re=1e-6, Pr=5, twist=3) == pytest.approx(5.172)
    assert value("hong_bergles", Re=3e5, Pr=50, twist=3) == pytest.approx(
        0.383 * 50**0.35 * 1e5**0.625, rel=1e-3
    )


def test_nusselt_vertical_agrees_with_ht():
    expected = ht.Nusselt_laminar(310, 300, RHO_V, RHO_L, K_L, MU_L, H_FG, L)
    assert value("nusselt_vertical", dT=10) == pytest.approx(expected, rel=3e-4)


def test_nusselt_horizontal_is_the_integral_of_the_film_and_the_flux_form():
    integral = quad(lambda angle: np.sin(angle) ** (1 / 3), 0, np.pi)[0]
    C = 4 / (3 * np.pi) * 2**-0.25 * integral**0.75
    assert CATALOGUE["nusselt_horizontal"].constants["C"] == pytest.approx(C, abs=5e-4)
    h = value("nusselt_horizontal", dT=10, rho_v=1e-9)
    assert value("nusselt_horizontal_flux", q=10 * h) == pytest.approx(h, rel=3e-4)


def test_beatty_katz_solves_mazzone_eq_6_1_to_6_8_and_meets_the_example_of_the_ees_library():
    water = {"rho_l": 974.8, "mu_l": 3.774e-4, "k_l": 0.6635, "h_fg": 2.3995e6}
    d, d_fin, t, pitch, k, dT = 0.05, 0.12, 0.003, 0.005, 200, 50
    flanks, tip, root = np.pi * (d_fin**2 - d**2) / 2, np.pi * d_fin * t, np.pi * d * (pitch - t)
    group = 9.80665 * water["rho_l"] ** 2 * water["k_l"] ** 3 * water["h_fg"] / water["mu_l"]

    def step(h):
        L_c = (d_fin - d) / 2 + t / 2
        mL = np.sqrt(2 * h / (k * L_c * t)) * L_c**1.5
        eta, height = np.tanh(mL) / mL, np.pi * (d_fin**2 - d**2) / (4 * d_fin)
        area = eta * (flanks + tip) + root
        d_e = ((1.3 * eta * flanks / height**0.25 + eta * tip / d_fin**0.25 + root / d**0.25) / area) ** -4
        return 0.6085 * (group / (d_e * h * dT)) ** (1 / 3), area

    h = brentq(lambda h: step(h)[0] - h, 1e3, 1e5)
    ours = value("beatty_katz", dT=dT, d=d, d_fin=d_fin, fin_thickness=t, fin_pitch=pitch, k_fin=k, **water)
    assert ours * np.pi * d * pitch == pytest.approx(h * step(h)[1], rel=2e-4)
    assert h == pytest.approx(7102, rel=0.03)  # EES's Cond_Finned_Tube has annular fins without tips


def test_srivastava_eq_32_for_upright_cylinders():
    same = {"T_tube": 330, "T_wire": 330, "T_ambient": 300, "d_tube": 0.005, "d_wire": 0.005, "L": 0.6}
    same |= {"nu_air_tube": 1.7e-5, "nu_air_wire": 1.7e-5, "k_air_tube": 0.027, "k_air_wire": 0.027}
    same |= {"tube_spacing": 0.05, "k_wire": 1e12, "emissivity": 0, "yaw": np.pi / 2}
    Gr = 9.80665 * 30 / 315 * 0.005**3 / 1.7e-5**2
    upright = 2 / np.log(1 + 4 / (Gr * 0.005 / 0.6) ** 0.25) * 0.027 / 0.005
    assert value("srivastava", horizontal="tubes", A_tube=1e-9, A_wire=1, **same) == pytest.approx(upright)
    assert value("srivastava", horizontal="wires", A_tube=1, A_wire=1e-9, **same) == pytest.approx(upright)


@quick
@given(x=st.floats(0.01, 0.99))
def test_void_fractions_agree_with_fluids(x):
    both = (x, RHO_L, RHO_V, MU_L, MU_V)
    assert value("void_homogeneous", x=x) == pytest.approx(voidage.homogeneous(*both[:3]))
    assert value("void_zivi", x=x, r=2 / 3) == pytest.approx(voidage.Zivi(*both[:3]))
    assert value("void_thom", x=x) == pytest.approx(voidage.Thom(*both))
    assert value("void_baroczy", x=x) == pytest.approx(voidage.Baroczy(*both))
    assert value("void_turner_wallis", x=x) == pytest.approx(voidage.Turner_Wallis(*both))
    assert value("void_lockhart_martinelli", x=x) == pytest.approx(voidage.Domanski_Didion(*both), abs=0.05)


@pytest.mark.parametrize("void", MODELS)
def test_momentum_recovery_agrees_with_fluids(void):
    ends = [value(f"void_{void}", x=x) for x in (0.9, 0.2)]
    expected = fluids.two_phase_dP_acceleration(G * np.pi * D**2 / 4, D, 0.9, 0.2, *ends, RHO_L, RHO_V)
    assert value("dukler", x_in=0.9, x_out=0.2, void=void, C=0) == pytest.approx(expected)
    assert value("lockhart_martinelli", void=void, C=0) == pytest.approx(-(G**2) * (1 / RHO_V - 1 / RHO_L))


@pytest.mark.parametrize("x", [0.1, 0.5, 0.9])
def test_lockhart_martinelli_gradient_agrees_with_traviss_program(x):
    mu, rho, y = MU_L / MU_V, RHO_V / RHO_L, 1 - x
    terms = x**1.8 + 5.7 * mu**0.0523 * y**0.47 * x**1.33 * rho**0.261
    terms += 8.11 * mu**0.105 * y**0.94 * x**0.86 * rho**0.522
    expected = G**2 / (RHO_V * D) * 0.09 * (MU_V / (G * D)) ** 0.2 * terms
    assert value("lockhart_martinelli", x_in=x, x_out=x, L=1) == pytest.approx(expected, rel=0.005)


def dukler_gradient(x, void, suction):
    """Venkatesh's Eq. 5-16 to 5-24, term by term."""
    psi = value(f"void_{void}", x=x)
    lam = 1 / (1 + x / (1 - x) * RHO_L / RHO_V)
    rho, mu, y = RHO_L * lam + RHO_V * (1 - lam), MU_L * lam + MU_V * (1 - lam), -np.log(lam)
    beta = RHO_L / rho * lam**2 / (1 - psi) + RHO_V / rho * (1 - lam) ** 2 / psi
    f = 0.0014 + 0.125 * (G * D * beta / mu) ** -0.32
    slope = CATALOGUE[f"void_{void}"].constants["q"] * psi * (1 - psi) / (x * (1 - x))
    xi = min(0, -D / (2 * x) * (psi - x / 2 * slope) / np.sqrt(psi) / L) * suction
    alpha = 1 + y / (1.281 - 0.478 * y + 0.444 * y**2 - 0.094 * y**3 + 0.00843 * y**4)
    return 2 * G**2 * f * (np.exp(xi / (2 * f)) - xi / f) * alpha * beta / (D * rho)


@pytest.mark.parametrize("void", MODELS)
@pytest.mark.parametrize("modifier", ["none", "suction"])
def test_the_fixed_rule_matches_adaptive_integration(void, modifier):
    friction = L * quad(dukler_gradient, 0, 1, (void, modifier == "suction"), epsrel=1e-5)[0]
    ours = value("dukler", void=void, modifier=modifier) + G**2 * (1 / RHO_V - 1 / RHO_L)
    assert ours == pytest.approx(friction, rel=1e-4)


def test_dukler_tends_to_the_friction_of_the_liquid_alone():
    expected = fluids.one_phase_dP(2000 * np.pi * D**2 / 4, RHO_L, MU_L, D, L=L)
    assert value("dukler", G=2000, x_in=1e-7, x_out=1e-7) == pytest.approx(expected, rel=0.03)


def test_said_and_azer_double_the_friction_of_straight_thin_fins():
    assert value("dukler_finned", F3=1, F4=1) == pytest.approx(value("dukler", C=2))
