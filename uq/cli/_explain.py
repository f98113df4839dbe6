"""`uq explain`: what a warning or note means."""

from __future__ import annotations

from argparse import Namespace

from uq.cli._terminal import entries, say
from uq.notices._codes import TOPICS, explanation, explanations


def explain(options: Namespace) -> None:
    if options.code is None:
        for count, (topic, heading) in enumerate(TOPICS.items()):
            print("\n" * bool(count) + heading)
            entries([(code, x.found) for code, x in explanations().items() if x.topic == topic])
        return
    code = options.code.strip("[]").lower()
    found = explanation(code)
    print(f"{code} (a {found.level})")
    parts = {"What was found": found.found, "Why it matters": found.why, "What to do": found.action}
    for heading, text in parts.items():
        print()
        say(f"{heading}: {text}")
    print()
    say(
        f'To silence it, write ignore = ["{code}"] at the top of the study, or in the analysis that it is about.'
    )
