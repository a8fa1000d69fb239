"""Writing market messages (IEC 62325-451), a module for each document. docs/messages.md has the profile."""
