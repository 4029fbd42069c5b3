"""What a page has been set to: its scenario, the link that holds it, and uploaded files."""
