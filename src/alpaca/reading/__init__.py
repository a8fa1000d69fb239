"""The shared reader: any file or table of a user's, as numbers, times, days and labels."""
