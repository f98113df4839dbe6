from uq.cli import main

raise SystemExit(main())
