"""Outside layouts, one module each. `catalogue.py` lists them. Private."""
