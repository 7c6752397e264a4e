"""What a matrix product state tells."""
