"""NIST's Statistical Reference Datasets for regression, read from their own files."""

import re

import numpy as np
import pandas as pd

import uq

_GAUSS = "b1*exp(-b2*x) + b3*exp(-(x-b4)^2/b5^2) + b6*exp(-(x-b7)^2/b8^2)"
_LANCZOS = "b1*exp(-b2*x) + b3*exp(-b4*x) + b5*exp(-b6*x)"
_CUBICS = "(b1 + b2*x + b3*x^2 + b4*x^3) / (1 + b5*x + b6*x^2 + b7*x^3)"
NONLINEAR = {
    "Bennett5": "b1 * (b2+x)^(-1/b3)",
    "BoxBOD": "b1*(1-exp(-b2*x))",
    "Chwirut1": "exp(-b1*x)/(b2+b3*x)",
    "Chwirut2": "exp(-b1*x)/(b2+b3*x)",
    "DanWood": "b1*x^b2",
    "ENSO": "b1 + b2*cos(2*pi*x/12) + b3*sin(2*pi*x/12) + b5*cos(2*pi*x/b4) + b6*sin(2*pi*x/b4)"
    " + b8*cos(2*pi*x/b7) + b9*sin(2*pi*x/b7)",
    "Eckerle4": "(b1/b2) * exp(-0.5*((x-b3)/b2)^2)",
    "Gauss1": _GAUSS,
    "Gauss2": _GAUSS,
    "Gauss3": _GAUSS,
    "Hahn1": _CUBICS,
    "Kirby2": "(b1 + b2*x + b3*x^2) / (1 + b4*x + b5*x^2)",
    "Lanczos1": _LANCZOS,
    "Lanczos2": _LANCZOS,
    "Lanczos3": _LANCZOS,
    "MGH09": "b1*(x^2+x*b2) / (x^2+x*b3+b4)",
    "MGH10": "b1 * exp(b2/(x+b3))",
    "MGH17": "b1 + b2*exp(-x*b4) + b3*exp(-x*b5)",
    "Misra1a": "b1*(1-exp(-b2*x))",
    "Misra1b": "b1 * (1-(1+b2*x/2)^(-2))",
    "Misra1c": "b1 * (1-(1+2*b2*x)^(-.5))",
    "Misra1d": "b1*b2*x*((1+b2*x)^(-1))",
    "Nelson": "b1 - b2*x1 * exp(-b3*x2)",
    "Rat42": "b1 / (1+exp(b2-b3*x))",
    "Rat43": "b1 / ((1+exp(b2-b3*x))^(1/b4))",
    "Roszman1": "b1 - b2*x - atan(b3/(x-b4))/pi",
    "Thurber": _CUBICS,
}
LINEAR = ["Filip", "Longley", "NoInt1", "NoInt2", "Norris", "Pontius", *(f"Wampler{i}" for i in range(1, 6))]


def _read(path, pattern):
    text = path.read_text()
    first, last = map(int, re.search(r"Data\s+\(lines\s+(\d+) to\s+(\d+)\)", text).groups())
    data = np.array([line.split() for line in text.splitlines()[first - 1 : last]], dtype=float)
    names = ["x"] if data.shape[1] == 2 else [f"x{i}" for i in range(1, data.shape[1])]
    rows = [row.split() for row in re.findall(pattern, text, re.MULTILINE)]
    return pd.DataFrame(data, columns=["y", *names]), np.array(rows, dtype=float)


def digits(found, certified):
    """The least number of correct digits; NIST counts decimal places where the certified value is zero."""
    error = np.abs(np.array(found) - certified) / np.where(certified == 0, 1, np.abs(certified))
    return float(-np.log10(max(error.max(), 1e-15)))


def _score(result, values, errors):
    found = [p for _, p in sorted(result.parameters.items(), key=lambda x: (len(x[0]), x[0])) if not p.fixed]
    return digits([p.value for p in found], values), digits([p.u for p in found], errors)


def nonlinear(folder, name, start):
    """Digits in the constants and in their standard errors, from start 1 (far) or 2 (near), and the result."""
    frame, table = _read(folder / "nist_nls" / f"{name}.dat", r"^\s*b\d+\s*=(.*)$")
    if name == "Nelson":
        frame["y"] = np.log(frame["y"])
    guess = {f"b{i}": x for i, x in enumerate(table[:, start - 1], 1)}
    result = uq.fit(frame, "y", model=NONLINEAR[name], start=guess)
    return *_score(result, table[:, 2], table[:, 3]), result


def linear(folder, name):
    frame, table = _read(folder / "nist_lls" / f"{name}.dat", r"^\s*B\d+\s+([-\d].*)$")
    options = {"model": "polynomial", "degree": len(table) - 1}
    if name in ("Longley", "NoInt1", "NoInt2"):
        options = {"model": "line", "fixed": {} if name == "Longley" else {"a": 0}}
    return _score(uq.fit(frame, "y", list(frame.columns[1:]), **options), table[:, 0], table[:, 1])
