"""Calendar, areas and borders, settings, table schemas and errors. Private."""
