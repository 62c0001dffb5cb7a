"""From series and settings to draws: the one path behind Python, the CLI and the workflow."""
