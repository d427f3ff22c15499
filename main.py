"""Starts tsgui: the window, or a command."""

from tsgui.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
