"""What EwE does to a file of an earlier version when it opens it, done to the tables in memory."""
