"""Odd stretches of a beacon's level. Each detector only finds and measures them; `verdicts` says what they were."""
