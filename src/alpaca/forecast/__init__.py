"""The tools that forecast risks, behind the one interface of `tool.py`. Private."""
