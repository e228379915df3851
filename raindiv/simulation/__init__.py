"""A seeded campaign simulator. Everything that it writes is labelled simulated."""
