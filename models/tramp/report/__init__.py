"""The tramp model's own tables and charts."""
