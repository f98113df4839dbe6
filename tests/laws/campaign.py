"""A random campaign on a heated tube: the features that its study combines, its readings, and its true results.

Everything here is in SI, and is worked out with NumPy, SciPy and pandas alone.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import newton

FEATURES = "windows stations per means solve table property groups earlier stored mixing".split()  # noqa: SIM905
TABLE = [0, 30, 60, 400], [0.56, 0.62, 0.65, 0.70]  # conductivity against °C
LAW = 0.023, 0.8  # Nu = C Re^n, in tube 201
METER = 2.0, 0.5  # m = a signal^b
LENGTH, VISCOSITY, PRESSURE, H_REF, M_REF, RE_REF = 0.5, 1e-3, 2e5, 3e4, 0.2, 2e4


class Error(NamedTuple):
    on: str
    kind: str
    size: float  # in kelvins on a temperature, and otherwise relative
    per: str = ""


@dataclass(frozen=True)
class Campaign:
    features: frozenset[str]
    labels: pd.DataFrame  # run, day and tube, as numbers that no two of them share
    # T_w is [run, station], d is one number, and those of the meter's calibration end in _cal.
    readings: dict[str, np.ndarray]
    errors: dict[str, Error]

    def __contains__(self, feature):
        return feature in self.features

    @property
    def flow(self):
        return "signal" if "stored" in self else "m"

    def moved(self, error, amounts):
        """With each reading that the error is on moved by so many standard deviations."""
        own, step = self.readings[error.on], error.size * amounts
        return replace(
            self, readings=self.readings | {error.on: own + step * (1 if error.on[0] == "T" else own)}
        )

    def draws(self, error):
        """For each independent draw of an error, where it is 1."""
        shape = self.readings[error.on].shape
        if error.per == "station":
            codes = np.arange(shape[1])
        elif error.per:
            codes = self.labels[error.per].to_numpy().reshape(-1, *[1] * (len(shape) - 1))
        else:
            codes = np.arange(np.prod(shape, dtype=int)).reshape(shape) * (error.kind == "random")
        return [np.broadcast_to(codes == code, shape) * 1.0 for code in np.unique(codes)]

    def with_noise(self, rng):
        """As measured: moved by every error, and by some scatter that is not declared."""
        found = self
        for error in [*self.errors.values(), Error("Q", "random", 0.01)]:
            found = found.moved(error, sum(rng.standard_normal() * x for x in self.draws(error)))
        return found

    def truth(self):
        """Each output by the label of its run or group, if the readings lie on the laws."""
        x, labels = self.readings, self.labels
        m = (METER[0] * x["signal"] ** METER[1] if "stored" in self else x["m"])[:, None]
        T_in, T_w = x["T_in"][:, None], x["T_w"]
        T_f = (m * T_in + M_REF * T_w) / (m + M_REF) if "mixing" in self else (T_in + T_w) / 2
        h = plain = x["Q"][:, None] / (np.pi * x["d"] * LENGTH * (T_w - T_in))
        if "solve" in self:
            h = newton(lambda h: h * (1 + (h / H_REF) ** 0.25) - plain, plain, tol=1e-10)
        k = np.interp(T_f - 273.15, *TABLE) if "table" in self else 0.6
        if "property" in self:
            from CoolProp.CoolProp import PropsSI

            k = k * PropsSI("L", "T", T_f.ravel(), "P", PRESSURE, "Water").reshape(T_f.shape) / 0.6
        Nu = pd.Series((h * x["d"] / k).mean(axis=1), labels.run)
        Re = pd.Series(4 * m[:, 0] / (np.pi * x["d"] * VISCOSITY), labels.run)
        found = {"Nu": Nu, "Re": Re, "T_mean": pd.Series(T_f.mean(axis=1), labels.run)}
        if "means" in self:
            found["daily"] = Nu.groupby(labels.day.to_numpy()).mean()
            found["overall"] = pd.Series({"all": found["daily"].mean()})
            found["share"] = Nu / Nu.groupby(labels.day.to_numpy()).transform("mean")
        if "earlier" in self:
            tubes = [201, 202] if "groups" in self else ["all"]
            found["at"] = pd.Series([self.law(RE_REF, tube) for tube in tubes], tubes)
            found["ratio"] = Nu / self.law(Re, labels.tube.to_numpy())
        return found

    def law(self, Re, tube):
        return LAW[0] * Re ** LAW[1] * np.where(("groups" in self) & (tube == 202), 1.5, 1)


def campaign(seed, features=None):
    """Its readings lie on the laws."""
    rng = np.random.default_rng(seed)
    features = frozenset(features or [x for x in FEATURES if rng.random() < 0.6])
    runs, stations = rng.integers(10, 14), 3 if "stations" in features else 1
    days = rng.permutation(
        np.append([101, 102, 103], rng.choice([101, 102, 103], runs - 3, p=[0.6, 0.3, 0.1]))
    )
    labels = pd.DataFrame(
        {"run": np.arange(1, runs + 1), "day": days, "tube": 201 + rng.permutation(runs) % 2}
    )
    m, T_in = rng.permutation(np.geomspace(0.1, 0.5, runs)), rng.uniform(288, 298, runs)
    signal_cal = np.geomspace(0.002, 0.08, 6)
    readings = {
        "m": m,
        "signal": (m / METER[0]) ** (1 / METER[1]),
        "T_in": T_in,
        "T_w": T_in[:, None] + rng.uniform(15, 25, (runs, stations)),
        "Q": np.full(runs, 2000.0),
        "d": np.array(0.016),
        "signal_cal": signal_cal,
        "m_cal": METER[0] * signal_cal ** METER[1],
    }
    flow, per = "signal" if "stored" in features else "m", "per" in features
    errors = {
        "jitter": Error(flow, "random", 0.003),
        "noise": Error("Q", "random", 0.008),
        "wattmeter": Error("Q", "systematic", 0.005, "tube" * per),
        "zero": Error("T_in", "random", 0.03, "day" * per),
        "probes": Error("T_w", "systematic", 0.05, "station" * (stations > 1)),
        "calliper": Error("d", "systematic", 0.002),
    }
    if "stored" in features:
        errors |= {"scales": Error("m_cal", "systematic", 0.004), "timing": Error("m_cal", "random", 0.004)}
    found = Campaign(features, labels, readings, errors)
    for _ in range(25):  # Nu is nearly in proportion to Q
        now = found.truth()
        readings["Q"] = readings["Q"] * (found.law(now["Re"], labels.tube.to_numpy()) / now["Nu"]).to_numpy()
    return found
