"""Jobs: the ledger that remembers them, and the worker processes that solve them."""
