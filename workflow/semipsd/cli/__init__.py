"""The command line. Each command imports what it needs, so that --help is instant."""

from semipsd.cli.run import main

__all__ = ["main"]
