from bayesmaint.cli import main

raise SystemExit(main())
