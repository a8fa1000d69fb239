"""Imported tables on disk: the stored format, and changing it all at once."""
