"""Social accounting matrices: the role of each account, and whether the accounts balance."""
