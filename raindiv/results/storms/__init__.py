"""The storm check on a whole campaign: its witnesses, its doubt, the table `storms` and the warnings."""
