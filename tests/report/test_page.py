"""The HTML page, as text and in a browser."""

import json
import os
import re
import shutil
import subprocess
from html import unescape
from xml.etree import ElementTree

import pytest

import uq
from uq.display._notation import Notation
from uq.physics._library import standard_functions
from uq.report._textbook import remarks_on
from uq.report.page._mathml import equation

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


def linear(markup):
    """MathML in a form that is easy to compare."""

    def text(node):
        parts = [text(child) for child in node]
        forms = {"mfrac": "{%s/%s}", "msup": "%s^{%s}", "msub": "%s_%s", "msqrt": "√{%s}"}
        return forms[node.tag] % tuple(parts) if node.tag in forms else (node.text or "") + "".join(parts)

    return text(ElementTree.fromstring(f"<p>{str(markup).replace('<wbr>', '')}</p>"))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a - (b + c)", "a−(b+c)"),
        ("(a + b) * -c", "(a+b)·(−c)"),
        ("(a + b) / (pi * d_o)", "{a+b/π·d_o}"),
        ("(a / b)^(1/3)", "({a/b})^{1/3}"),
        ("(-a)^2 - a^2", "(−a)^{2}−a^{2}"),
        ("(a^b)^c", "(a^{b})^{c}"),
        ("sqrt(Nu * nu) + 2.5e-7", "√{Nu·ν}+2.5×10^{−7}"),
        ("density('<b>', T=T_sat) < 1", "ρ_<b>(T=T_sat)<1"),
        ("2 * number(T, 'degC')", "2·{T/°C}"),
        ("wall_resistance(L=l, k=c, d_i=a, d_o=b)", "{ln({b/a})/2·π·c·l}"),
        ("wall_resistance(d_o, d_i, k, L) * pi * d_o * L", "{d_o·ln({d_o/d_i})/2·k}"),
        ("lmtd(a, b)^2", "({a−b/ln({a/b})})^{2}"),
        ("Q / lmtd(T - a, T - b)", "{Q·ln({T−a/T−b})/b−a}"),
        ("lmtd(a - T, b - T)", "{a−b/ln({a−T/b−T})}"),
        ("lmtd(dT_2=c - d, dT_1=a - b)", "{(a−b)−(c−d)/ln({a−b/c−d})}"),
        ("viscosity(oil, mean(a, b))", "μ_oil({a+b/2})"),
        ("enthalpy(T=T, fluid='Water')", "h_Water(T)"),
        ("average(h, by=run) / total(a + b)", "{⟨h⟩_run/∑(a+b)}"),
        ("derivative(T, t, by=file) * u(x)", "{dT/dt}·u(x)"),
        ("cumulative_integral(a + b, t) - first(T, by=run)", "∫_so far(a+b)dt−T_first,run"),
        ("average(h, by=run, weights=A)", "{∑_runA·h/∑_runA}"),
        ("reconciled(Q_hot, [Q_hot - P]) * exp1(x)", "Q_hot,rec·E_1(x)"),
        ("cumulative(q) * t", "(∑_so farq)·t"),
        ("slope([z1, z2], [T1, T2]) + intercept([a, b], [c, d])", "({dT/dz})_line+y_line(x=0)"),
        ("effectiveness(N, C, 'counterflow')", "ε_counterflow(N,C)"),
        ("dittus_boelter(Re, Pr=Pr, n=0.3)", "Nu_Dittus–Boelter(Re,Pr,n=0.3)"),
        ("where(a > b, cbrt(a), log(b))", "[a^{1/3}\xa0if\xa0a>b,\xa0otherwise\xa0ln(b)]"),
    ],
)
def test_typesetting_keeps_the_meaning(formula, expected):
    assert linear(equation("y", formula)) == f"y={expected}"


def test_a_studys_own_function_keeps_its_name():
    own = Notation(functions=frozenset(["effectiveness", "h_mine"]))
    assert (
        linear(equation("y", "effectiveness(a, b, c) * h_mine(d)", own)) == "y=effectiveness(a,b,c)·h_mine(d)"
    )


def test_no_standard_function_shows_its_program_name():
    for name, function in standard_functions().items():
        call = f"{name}({', '.join(f'{key}=z' for key in function.required)})"
        shown = equation("y", call)
        assert "<code>" not in shown and f">{name}<" not in shown and "_" not in shown, call


def test_new_symbols_are_explained():
    formulas = ["gnielinski(Re, Pr) * average(h, by=run)", "slope([z1, z2], [T1, T2]) + ntu(a)"]
    cited, mean, line = map(str, remarks_on(formulas, {"ntu"}))
    assert "Int. Chem. Eng. 16 (1976)" in cited and mean.endswith("the rows of each run.")
    assert line.endswith("line of T1, T2 against z1, z2.")


def test_what_cannot_be_typeset_is_shown_as_typed():
    assert equation("y", "<b> a") == "<code>y = &lt;b&gt; a</code>"
    assert equation("y", f"ln({' + '.join(['a_long_name'] * 20)})").startswith("<code>")


def test_names_stay_text_and_nothing_is_fetched(hostile, names):
    html = (hostile[1] / "report.html").read_text("utf-8")
    assert not re.search(r"<(script|link|iframe|i)\b|url\(|@import", html)
    assert all(target.startswith(("#", "data:")) for target in re.findall(r'(?:src|href)="([^"]*)', html))
    assert all(name in unescape(html) for name in names)


def test_warnings_come_first_and_provenance_last(hostile):
    result, folder = hostile
    html = (folder / "report.html").read_text("utf-8")
    headings = re.findall(r"<h2[^>]*>(.*?)</h2>", html)
    assert headings[0] == "Warnings" and headings.index("Equations, inputs and errors") > 2
    assert headings[-5:] == [
        "Nomenclature",
        "Notes",
        "Methods",
        "Versions, seeds and checksums",
        "Tables of every run",
    ]
    assert result.provenance["sha256"]["runs.csv"] in html


def test_a_result_from_python_states_its_experiment_and_only_its_methods(calibration, tmp_path):
    html = uq.write_report(calibration, tmp_path).read_text("utf-8")
    assert all(
        words in html
        for words in ("<math", "assumed", "numpy&nbsp;", "Seed of calibrate", "in 4 separate ensembles")
    )
    assert not any(words in html for words in ("Wilson", "Monte Carlo", "least squares"))
    assert {path.stem for path in (tmp_path / "figures").iterdir()} == {
        f"calibrate-{kind}" for kind in ("parity", "corner", "trace")
    }
    saved = uq.load_posterior(tmp_path / "posteriors/calibrate.json")
    assert saved.predict(200).equals(calibration.predict(200))


# The page forbids scripts, so a second page holds it in a frame and measures it.
PROBE = """<iframe src="%s" style="width: 700px"></iframe><script>
onload = () => {
  const page = document.querySelector("iframe").contentDocument, all = name => [...page.querySelectorAll(name)];
  const [top, bottom] = [...all("mfrac")[0].children].map(part => part.getBoundingClientRect());
  document.body.textContent = JSON.stringify({
    title: page.querySelector("h1").innerText, images: all("img").map(image => image.naturalWidth),
    stacked: top.bottom <= bottom.top, scripts: all("script").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
</script>"""


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_in_a_browser(hostile, names, tmp_path):
    folder = hostile[1]
    (tmp_path / "probe.html").write_text(PROBE % (folder / "report.html").as_uri())
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"  # Chromium does not start as root with it
    command = [
        CHROMIUM,
        *flags.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        (tmp_path / "probe.html").as_uri(),
    ]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    seen = json.loads(unescape(re.search(r"<body>(.*)</body>", done.stdout, re.DOTALL)[1]))
    assert seen["title"] == names[0]
    assert len(seen["images"]) == len(list(folder.glob("figures/*.png"))) and min(seen["images"]) > 500
    assert (seen["stacked"], seen["scripts"], seen["overflow"]) == (True, 0, 0)


def test_a_long_call_is_broken_between_its_arguments():
    arguments = [f"T_{i}" for i in range(30)]
    markup = equation("y", f"f({', '.join(arguments)}, rho=rho_w)")
    assert markup.count("<math") == 33 and "<code>" not in markup
    assert linear(markup) == f"y=f({','.join(arguments)},ρ=ρ_w)"
