"""Arrays, tables, masses, costs and metrics: validated once, here."""
