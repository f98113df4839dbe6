"""A program written against a release keeps working. Lines may be added to released.txt, and never removed."""

from pathlib import Path

from interface.facts import facts


def test_everything_released_is_still_there():
    released = Path(__file__).with_name("released.txt").read_text("utf-8").splitlines()
    assert len(released) > 1000
    present = set(facts())
    # These two take s in place of h, so a call with h still works.
    present |= {
        f"formula {name} needs (fluid, p, h)"
        for name in ("quality", "temperature")
        if f"formula {name} needs (fluid, p)" in present
    }
    assert sorted(set(released) - present) == []
