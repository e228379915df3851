"""From the stamps in a file to UTC."""
