"""From raw files to a campaign file: `inspect` and `init`."""
