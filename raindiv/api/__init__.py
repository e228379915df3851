"""The public Python functions, which `raindiv` itself hands out."""
