"""Odd stretches of a beacon's level. Each detector only finds and measures them; `verdicts` says what they were.

- In a survey, before there is a clear-sky level: `sentinels`, `cliffs`, `tracking` and `jumps`.
- In a day's attenuation: `dips` (with `sun`), `floors`, `gaps` and `shapes`.

`evidence` has what the gauge and the site's other links say of a stretch.
"""
