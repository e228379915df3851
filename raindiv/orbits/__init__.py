"""Where moving satellites are, and what a station sees of them. Nothing here knows of rain."""
