"""The ITU-R Recommendations, one module each, and their maps."""
