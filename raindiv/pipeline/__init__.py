"""The stages of a run: what is stale, who computes it, and where it goes."""
