"""The initial set of Algorithm 3.1, and what memory allows."""
