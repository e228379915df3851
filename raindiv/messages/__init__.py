"""What raindiv tells its user: errors that stop work, and notices about a result."""
