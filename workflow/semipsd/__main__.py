from semipsd.cli import main

raise SystemExit(main())
