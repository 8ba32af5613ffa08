"""The web console and the API's documentation page: static files that call the public API."""
