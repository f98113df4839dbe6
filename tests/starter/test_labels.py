"""A template's first report explains every symbol."""

import tomllib
from pathlib import Path

import pytest

import uq
from uq.report._outline import outline
from uq.starter._labels import labelled

DATA = {
    "condenser": "Flow (L/min),Tin (C),Tout (C),Steam (kPa)\n9,20,27,12\n18,20,24.5,12\n30,20,23,12\n42,20,22.3,12",
    "exchanger": "m_h (kg/s),Thi (C),Tho (C),Cold flow (L/min),Tc_in (C),Tc_out (C)\n0.1,60,50,6,20,30",
    "rod": "TC1 (C),TC2 (C),TC3 (C),T_sat (C)\n116,114,112,100",
    "tube": "flow (kg/s),T_in (C),T_out (C),Tw1 (C),Tw2 (C),Tw3 (C)\n0.02,20,26,31,33,35",
}


@pytest.mark.parametrize("template", DATA)
def test_every_quantity_of_a_template_has_a_meaning_and_its_own_symbol(command, template):
    Path("data.csv").write_text(DATA[template], encoding="utf-8")
    assert command("init", "data.csv", "--template", template)[0] == 0
    assert "TO DO" not in Path("study.toml").read_text(encoding="utf-8")
    names = outline(uq.run_study("study.toml"))[-1].items[0].frame()
    assert list(names["name"][names["label"] == ""]) == []
    assert names["symbol"].is_unique


@pytest.mark.parametrize("column", ["T", 'a "b" }    # c', "{x}\\"])
def test_a_label_leaves_any_header_and_the_remark_alone(column):
    keys = '{ column = "' + column.replace("\\", "\\\\").replace('"', '\\"') + '" }'
    line = labelled(f"#T = {keys}    # TO DO: {{ }}", {"T": (r"\theta", "temperature")})
    assert line.startswith("#T") and line.endswith("    # TO DO: { }")
    assert tomllib.loads(line[1:])["T"] == {"column": column, "symbol": r"\theta", "label": "temperature"}
