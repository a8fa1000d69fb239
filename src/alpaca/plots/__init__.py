"""Every picture that the commands and the report draw."""
