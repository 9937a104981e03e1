"""What a user may write in a scenario, by table."""
