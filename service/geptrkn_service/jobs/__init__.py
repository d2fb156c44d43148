"""Work that outlives its request and the server: kept in SQLite, run in the background."""
