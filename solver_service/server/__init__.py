"""The gRPC server. It keeps the ledger and moves bytes; reading and solving happen in worker processes."""
