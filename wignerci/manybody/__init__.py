"""What all solvers share: spin algebra, the eigensolver and the form of an answer."""
