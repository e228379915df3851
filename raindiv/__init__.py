"""Rain fade statistics and predictions for satellite links with site or orbital diversity."""
