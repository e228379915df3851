"""What a raw file is packed in and how it is laid out. A logger's own header is a dialect in `dialects`."""
