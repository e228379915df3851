"""From a campaign's raw files to gauge series and beacon day pieces. Only new or changed files are read."""
