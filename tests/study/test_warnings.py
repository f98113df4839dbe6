"""Which result a study's warnings belong to."""

import uq


def test_an_output_named_like_a_section_keeps_its_warnings(tmp_path):
    (tmp_path / "runs.csv").write_text("a,b\n1,2\n2,0\n3,5\n4,6\n")
    (tmp_path / "study.toml").write_text(
        'data.file = "runs.csv"\nequations.ratio = "a / b"\npropagate.outputs = ["ratio"]\n'
        'errors.e = { on = "a", kind = "random", u = 0.1 }\nfit.f = { y = "b", x = "a" }'
    )
    result = uq.run_study(tmp_path / "study.toml")
    (warning,) = result.propagate.warnings
    assert warning == "There is no result in run 2: in ratio, division by zero: b is 0. This affects ratio."
    assert any(line.startswith("fit.f: ") for line in result.warnings)
