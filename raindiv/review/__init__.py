"""`raindiv review`: a local page on which the operator decides the storms in doubt."""
