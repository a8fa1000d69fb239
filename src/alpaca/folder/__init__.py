"""The data folder: its store, dropped files, models, import, export and check. Private."""
