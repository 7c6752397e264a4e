"""What people write: text, units and formulas. It loads no numerical library."""
