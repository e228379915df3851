"""Links to moving satellites: `rainfield`, averaged over snapshots of the sky. docs/models.md has the law."""
