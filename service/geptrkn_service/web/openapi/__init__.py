"""The OpenAPI schema. Tests hold real replies to it."""
