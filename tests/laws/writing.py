"""One campaign written down in many ways, none of which may change a result."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from laws.campaign import H_REF, LENGTH, M_REF, PRESSURE, RE_REF, TABLE, VISCOSITY

import uq

# Each unit's size and zero in SI.
TEMPERATURES = {"degC": (1, 273.15), "K": (1, 0), "degF": (5 / 9, 459.67 * 5 / 9)}
FLOWS = {"kg/s": (1, 0), "kg/h": (1 / 3600, 0), "lb/min": (0.45359237 / 60, 0)}
POWERS = {"W": (1, 0), "kW": (1000, 0), "J/min": (1 / 60, 0)}
LENGTHS = {"m": (1, 0), "mm": (0.001, 0), "in": (0.0254, 0)}
CHOICES = {
    **dict.fromkeys(["T_in", "T_w", "T_f", "T_mean"], TEMPERATURES),
    "m": FLOWS,
    "m_cal": FLOWS,
    "Q": POWERS,
    "d": LENGTHS,
    **dict.fromkeys(["signal", "signal_cal"], {"V": (1, 0), "mV": (0.001, 0)}),
}
UNITS = {"": (1, 0)} | {unit: x for units in CHOICES.values() for unit, x in units.items()}
SPELLINGS = "{}", "R{}", "1.{}", "{:04d}", "série {}"
FORMATS = "csv", "semicolons", "tsv", "xlsx"
SAMPLES = np.array([-40, -20, 1, -1.1, 0.7, -0.6, -1.3, 1.3, 0.4, -0.4])  # the last eight have a mean of 0


@dataclass(frozen=True)
class Style:
    units: dict[str, str] = field(
        default_factory=lambda: {name: next(iter(x)) for name, x in CHOICES.items()}
    )
    scale: float = 1.0  # of the fit's x
    spelling: str = SPELLINGS[0]
    format: str = FORMATS[0]
    order: int | None = None  # seeds that of the rows, columns and keys
    table: str = "file"  # or "list", or "plain" for a list with no unit
    source: str = "meter.toml"

    @staticmethod
    def random(rng):
        def pick(options):
            return list(options)[rng.integers(len(options))]

        units, table = {name: pick(x) for name, x in CHOICES.items()}, pick(["file", "list", "plain"])
        if table == "plain":  # then the readings say what its unit is
            units |= {"T_in": "degC", "T_w": "degC", "T_f": pick(["degC", "K"])}
        more = pick([1e-4, 1, 1e6]), pick(SPELLINGS), pick(FORMATS), int(rng.integers(1000))
        return Style(units, *more, table, pick(["meter.toml", "meter.json"]))

    def shown(self, name, values):
        size, zero = UNITS[self.units[name]]
        return (values - zero) / size

    def shuffled(self, items):
        items = list(items)
        return (
            items
            if self.order is None
            else [items[i] for i in np.random.default_rng(self.order).permutation(len(items))]
        )


def _runs(campaign, style):
    samples = SAMPLES if "windows" in campaign else np.zeros(1)
    columns = {
        name: np.repeat([style.spelling.format(x) for x in own], len(samples))
        for name, own in campaign.labels.items()
    }
    for count, name in enumerate((campaign.flow, "Q", "T_in", "T_w")):
        for station, values in enumerate(campaign.readings[name].reshape(len(campaign.labels), -1).T):
            # Each channel has the same samples in its own order, so that their scatter is hardly correlated.
            own = np.append(samples[:-8], np.roll(samples[-8:], 3 * count + station))
            noise = np.outer(np.full(len(values), 0.002) if name[0] == "T" else 1e-4 * values, own)
            header = f"{name}{station + 1 if name == 'T_w' and 'stations' in campaign else ''} ({style.units[name]})"
            columns[header] = style.shown(name, (values[:, None] + noise).ravel())
    rows = np.arange(len(columns["run"])).reshape(-1, len(samples))
    return (
        pd.DataFrame(columns)
        .iloc[np.ravel(style.shuffled(rows))][style.shuffled(columns)]
        .reset_index(drop=True)
    )


def _saved(frame, style):
    name = "runs.xlsx" if style.format == "xlsx" else "runs.csv"
    if style.format == "xlsx":
        frame.to_excel(name, index=False)
    else:
        marks = {"semicolons": {"sep": ";", "decimal": ","}, "tsv": {"sep": "\t"}}
        frame.to_csv(name, index=False, **marks.get(style.format, {}))
    return name


def _errors(campaign, style, of_meter):
    found = {}
    for name, x in style.shuffled(campaign.errors.items()):
        if x.on.endswith("_cal") == of_meter:
            size = f"{x.size} K" if x.on[0] == "T" else f"{100 * x.size} %"
            found[name] = {"on": x.on, "kind": x.kind, "u": size} | ({"per": x.per} if x.per else {})
    return found


def _equations(campaign, style):
    xs, ys = (str(x) for x in TABLE)
    look_up = {
        "file": "k_table(T_f)",
        "list": f"interp(T_f, quantity({xs}, 'degC'), {ys})",
        "plain": f"interp(T_f, {xs}, {ys})",
    }
    k = look_up[style.table] if "table" in campaign else "0.6"
    T_f = "(m*T_in + m_ref*T_w) / (m + m_ref)" if "mixing" in campaign else "mean(T_in, T_w)"
    over = "average({}, by=run)" if "stations" in campaign else "{}"
    found = {
        "T_f": {"formula": T_f, "unit": style.units["T_f"]},
        "T_mean": {"formula": over.format("T_f"), "unit": style.units["T_mean"]},
        "k": f"{k} * "
        + ("conductivity('Water', T_f, p) / 0.6" if "property" in campaign else "quantity(1, 'W/(m*K)')"),
        "h_plain": "Q / (pi * d * L * (T_w - T_in))",
        "h": {"solve": "h * (1 + (h/h_ref)^0.25) = h_plain", "start": "h_plain"}
        if "solve" in campaign
        else "h_plain",
        "Nu": over.format("h * d / k"),
        "Re": "4 * m / (pi * d * mu)",
        "x": f"{style.scale} * Re",
    }
    if "stored" in campaign:
        found["m"] = "meter(signal)"
    if "means" in campaign:
        found |= {"daily": "average(Nu, by=day)", "overall": "average(daily)", "share": "Nu / daily"}
    if "earlier" in campaign:
        found |= {"at": f"fit.law({style.scale * RE_REF})", "ratio": "Nu / fit.law(x)"}
    return dict(style.shuffled(found.items()))


def _meter(campaign, style):
    inputs = {
        name: {"value": style.shown(name, campaign.readings[name]).tolist(), "unit": style.units[name]}
        for name in ("signal_cal", "m_cal")
    }
    return {"inputs": inputs, "errors": _errors(campaign, style, True)}, {"y": "m_cal", "x": "signal_cal"}


def _sections(campaign, style):
    """Those of [data] but the file, those of the model, and the fit's."""
    data = {"id": "run"}
    if "windows" in campaign:
        data = {"average_by": "run", "window": {"last": 8}}
    if "stations" in campaign:
        data["stations"] = {"T_w": ["T_w1", "T_w2", "T_w3"]}
    inputs = {
        "d": {"value": float(style.shown("d", campaign.readings["d"])), "unit": style.units["d"]},
        "L": f"{LENGTH} m",
        "mu": f"{VISCOSITY} Pa*s",
        "p": f"{PRESSURE} Pa",
        "h_ref": f"{H_REF} W/(m^2*K)",
        "m_ref": f"{M_REF} kg/s",
    }
    model = {
        "inputs": inputs,
        "errors": _errors(campaign, style, False),
        "equations": _equations(campaign, style),
    }
    if "table" in campaign and style.table == "file":
        pd.DataFrame(dict(zip(["T (degC)", "k"], TABLE, strict=True))).to_csv("k.csv", index=False)
        model["tables"] = {"k_table": "k.csv"}
    return data, model, {"y": "Nu", "x": "x"} | ({"by": "tube"} if "groups" in campaign else {})


def write_toml(name, sections):
    def text(x):
        if isinstance(x, dict):
            return "{ " + ", ".join(f"{key} = {text(value)}" for key, value in x.items()) + " }"
        return json.dumps(x)

    lines = (
        f"[{section}]\n" + "".join(f"{k} = {text(x)}\n" for k, x in keys.items())
        for section, keys in sections.items()
    )
    Path(name).write_text("".join(lines), "utf-8")
    return name


def from_file(campaign, style, **propagate):
    """Writes the study into the current folder, and runs it."""
    data, model, fit = _sections(campaign, style)
    if "stored" in campaign:
        meter, keys = _meter(campaign, style)
        write_toml("meter.toml", meter | {"fit.meter": keys})
        if style.source == "meter.json":
            Path(style.source).write_text(json.dumps(uq.run_study("meter.toml").to_dict()))
        model["curves"] = {"meter": style.source}
    data["file"], propagate["outputs"] = _saved(_runs(campaign, style), style), list(campaign.truth())
    return uq.run_study(
        write_toml("study.toml", {"data": data, **model, "fit.law": fit, "propagate": propagate})
    )


def from_python(campaign, style, outputs):
    data, model, fit = _sections(campaign, style)
    if "stored" in campaign:
        meter, keys = _meter(campaign, style)
        model["curves"] = {"meter": uq.fit(uq.Experiment(**meter), **keys)}
    return uq.propagate(
        uq.Experiment(_runs(campaign, style), **data, **model, analyses={"fit.law": fit}), outputs
    )


def in_si(result, style):
    """A row for each output and label, whatever the style."""
    known = {style.spelling.format(x): x for x in (*range(1, 14), 101, 102, 103, 201, 202)} | {"all": "all"}
    rows = {}
    for name, output in result.items():
        size, zero = UNITS[output.unit]
        shares = output.shares().T.groupby(level=0).sum().T.to_dict("records")
        for i, run in enumerate(output.runs.tolist()):
            u = output.u[i] * size
            row = {"value": output.value[i] * size + zero, "u": u, "U": output.U[i] * size}
            if output.monte_carlo:
                row |= dict(zip(["low", "high"], output.monte_carlo.interval[i] * size + zero, strict=True))
            rows[f"{name} {known[str(run)]}"] = row | {
                error: share * u**2 for error, share in shares[i].items()
            }
    return pd.DataFrame.from_dict(rows, "index").sort_index()
