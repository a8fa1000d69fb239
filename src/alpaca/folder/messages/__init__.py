"""Taking market messages into the data folder, so that a later one can update or cancel what they said."""
