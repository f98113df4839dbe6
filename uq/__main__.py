from uq.cli import start

raise SystemExit(start())
