"""Flight logs, and the payloads that go with them."""
