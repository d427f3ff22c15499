from tsgui.cli import main

raise SystemExit(main())
