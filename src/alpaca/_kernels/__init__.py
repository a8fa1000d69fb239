"""Compiled inner loops. Private."""
