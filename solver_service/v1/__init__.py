"""The gRPC contract: generated stubs, and the conversions between their messages and plain types."""
