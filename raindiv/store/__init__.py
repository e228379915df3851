"""Everything that raindiv keeps under `processed`. Each write is atomic, and each file has a format version."""
