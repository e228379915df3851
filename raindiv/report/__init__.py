"""The validation report: charts described as data, one function that draws them, and the page."""
