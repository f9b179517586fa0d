"""`python -m firstmover`."""

from firstmover.cli import main

raise SystemExit(main())
