"""The monitoring report of Article 9(3). Each module works out one section; `page.py` joins them."""
