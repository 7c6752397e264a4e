"""The elements of H and S on a set, and products with them."""
