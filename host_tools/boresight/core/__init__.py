"""The arrays in which everything meets, and small helpers."""
