"""HTTP: what every request passes through, the routes, and their OpenAPI schema."""
