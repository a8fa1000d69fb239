"""Everything that reads or writes files, and the conversion of users' tables. Private."""
