"""Every problem and gap in a data folder, before a run meets it."""
