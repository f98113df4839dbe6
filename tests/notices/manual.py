"""Rewrites the tables of docs/notices.md from the definitions of the codes:  python tests/notices/manual.py"""

from pathlib import Path

from uq.notices._codes import TOPICS, explanations

PAGE = Path(__file__).parents[2] / "docs" / "notices.md"
HEADING = "## The codes\n"


def page():
    lines = []
    for topic, heading in TOPICS.items():
        lines += ["", f"### {heading}", "", "| code | what was found |", "|---|---|"]
        lines += [
            f"| `{code}`{' (a note)' * (x.level == 'note')} | {x.found} |"
            for code, x in explanations().items()
            if x.topic == topic
        ]
    return PAGE.read_text("utf-8").partition(HEADING)[0] + HEADING + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
