"""`raindiv review`: a local page on which the operator decides the storms in doubt.

`server.review` is the entry point, and serves the page in `static/`. Its requests go to a `desk`, which holds the
latest results and starts a run. `queue` lists what waits for a decision, `view` gives the series of a span of time,
and `marks_file` writes each decision as a mark.
"""
