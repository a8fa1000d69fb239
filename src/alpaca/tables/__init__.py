"""The project's own tables, from any sheet: which table it is, which columns, and their rules."""
