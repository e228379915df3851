"""The validation report: its figures, its sections and the page."""
