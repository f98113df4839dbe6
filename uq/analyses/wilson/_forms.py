"""The ready forms of a Wilson plot's side, written out as a factor and a shape."""

from __future__ import annotations

from dataclasses import replace

from uq.analyses.wilson._keys import SideSpec
from uq.analyses.wilson._laws import OWN
from uq.analyses.wilson._resistances import Resistances, Side, Written
from uq.exceptions import InputError, unknown
from uq.experiment._exact import taken_as_exact
from uq.experiment._reduction import Reduction
from uq.formulas._marked import quantity
from uq.formulas._tree import Call, Name, Node, Number, names_in, parse, substitute
from uq.propagation._model import Model

# form -> (Nu for C = 1, or for nusselt h; the exponent of Re, which is then left out of Nu; the keys it needs)
_FORMS: dict[str, tuple[str, float | None, tuple[str, ...]]] = {
    "dittus_boelter": ("dittus_boelter(Re, Pr, C=1, m=0, n=n)", 0.8, ()),
    "sieder_tate": ("sieder_tate(Re, Pr, mu/mu_wall, C=1, m=0)", 0.8, ()),
    "gnielinski": ("gnielinski(Re, Pr)", None, ()),
    "hausen": ("hausen(Re, Pr, diameter/length)", None, ("length",)),
    "twisted_tape": (
        "hong_bergles(Re * diameter/(diameter - 4*tape_thickness), Pr, twist, C=1)",
        None,
        ("twist", "tape_thickness"),
    ),
    "wire_insert_13mm": ("wire_insert_13mm(Re, Pr, C=1, m=0)", 0.65, ()),
    "wire_insert_10mm": ("wire_insert_10mm(Re, Pr, C=1, m=0)", 0.76, ()),
    "nusselt": (
        "nusselt_horizontal_flux(q=q, d=diameter, fluid=fluid, T_sat=temperature, "
        "T_film=temperature/3 + 2*T_wall/3, C=1)",
        None,
        (),
    ),
}
# form -> (what follows k/d and any power of Re in its h, as printed; a remark on that)
_PRINTED = {
    "dittus_boelter": ("Pr^n", "The form of Dittus and Boelter"),
    "sieder_tate": ("Pr^(1/3) * (mu/mu_wall)^0.14", "The form of Sieder and Tate"),
    "gnielinski": ("Nu_Gnielinski", "Gnielinski's correlation"),
    "hausen": ("Nu_Hausen", "Hausen's correlation"),
    "twisted_tape": (
        "(1 + 0.005484 * Pr^0.7 * (Re_s/y)^1.25)^0.5",
        "The form of Hong and Bergles, for the swirl flow past a tape of twist ratio y",
    ),
    "wire_insert_13mm": ("Pr^0.46", "Mazzone's form for a wire-matrix insert"),
    "wire_insert_10mm": ("Pr^0.46", "Mazzone's form for a wire-matrix insert"),
    "nusselt": (
        "(g * rho_l^2 * k_l^3 * h_fg/(mu_l * q * d))^(1/3)",
        "Nusselt's film on a horizontal tube, with the condensate's properties at the film temperature.",
    ),
}
FORM_KEYS = ("fluid", "diameter", "velocity", "mass_flow", "pressure", "length", "twist", "tape_thickness")


def write_out(
    reduction: Reduction, spec: SideSpec, side: Side, heat_flux: Node | None
) -> tuple[Node, Node | None, float | None]:
    """The factor, and for a power of Re that shape and its published exponent."""
    if spec.form not in _FORMS:
        raise unknown("form", spec.form, _FORMS)
    if spec.shape or spec.factor:
        raise InputError("give either a form, or shape and factor")
    formula, exponent, more = _FORMS[spec.form]
    if missing := [key for key in ("fluid", "temperature", "diameter", *more) if getattr(spec, key) is None]:
        raise InputError(f"the form {spec.form} needs {', '.join(missing)}")
    assert side.temperature
    known: dict[str, Node] = {"fluid": reduction.word(str(spec.fluid)), "temperature": side.temperature}
    known |= {key: reduction.amount(text) for key in FORM_KEYS[1:] if (text := getattr(spec, key))}
    if spec.form == "nusselt":
        if heat_flux is None:
            raise InputError("the form nusselt needs the section's heat_flux")
        known["q"] = Call("*", (Call("abs", (heat_flux,)), side.area_ratio))
        return reduction.library.expand(substitute(parse(formula), known)), None, None
    state = ", pressure" if spec.pressure else ""
    flow = "4*mass_flow/(pi*diameter)"
    if spec.one_of("velocity", "mass_flow") == "velocity":
        flow = f"density(fluid, temperature{state})*velocity*diameter"
    for key, text in {
        "n": "0.3" if side.hot else "0.4",
        "mu": f"viscosity(fluid, temperature{state})",
        "mu_wall": f"viscosity(fluid, T_wall{state})",
        "Pr": f"prandtl(fluid, temperature{state})",
        "Re": f"{flow}/mu",
        "h": f"conductivity(fluid, temperature{state})/diameter * {formula}",
    }.items():
        known[key] = substitute(parse(text), known)
    shape = reduction.library.with_errors(known["Re"]) if exponent else None
    return reduction.library.expand(known["h"]), shape, exponent


def as_printed(spec: SideSpec, side: Side, written: Written) -> Written:
    """A form in a textbook's symbols, with the study's own name for the diameter."""
    text, remark = _PRINTED[str(spec.form)]
    known: dict[str, Node] = {"n": Number(0.3 if side.hot else 0.4)}
    known |= {"d": Name(spec.diameter)} if spec.diameter and spec.diameter.isidentifier() else {}

    def tree(text: str) -> Node:
        return substitute(parse(text), {name: Name(OWN + name) for name in names_in(parse(text))} | known)

    if spec.form == "nusselt":
        return replace(written, rest=tree(text), remark=remark)
    at = quantity(x) if (x := str(spec.temperature)).isidentifier() else "its bulk temperature"
    remark = remark + ", with the fluid's properties at " + at + "."
    shape = tree("Re") if _FORMS[str(spec.form)][1] else None
    return replace(written, factor=tree("k/d"), shape=shape, rest=tree(text), remark=remark)


def exact_in(reduction: Reduction, resistances: Resistances, model: Model) -> tuple[str, ...]:
    """What the plot takes as exact. A side's correlation is not, if its C is fitted or has an error."""
    given, fitted = [resistances.wall, resistances.heat_flux], []
    for side in resistances.sides:
        given += [side.area_ratio, side.temperature]
        if side.C is None or "C" in side.uncertain:
            fitted += [side.factor, side.shape]
        else:
            given += [side.factor, side.shape]
    return taken_as_exact(reduction, model.quantities, model.positions, filter(None, given), fitted)
